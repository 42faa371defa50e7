// The transmitter's stages before the modulator.
#pragma once

#include "phy/frame_format.h"

namespace gr::kofdm::phy {

/// The header of the `count`th frame. Refuses a payload that is empty or too long.
Header make_header(const FrameFormat& format, Mcs mcs, std::size_t payload_bytes,
                   std::uint64_t count);

/// Appends a section's symbols, one for each data tone in the order sent.
void append_symbols(const FrameFormat& format, const Section& section,
                    std::span<const std::uint8_t> bits, Samples& symbols);

/// The data symbols of the header, then of the payload.
Samples encode_frame(const FrameFormat& format, const Header& header,
                     std::span<const std::uint8_t> payload);

/// Rows of tones, [step][symbol]: the training, then the data among the pilots.
/// A last step that the data do not fill is padded with zeros.
Samples insert_pilots(const FrameFormat& format, std::span<const Sample> data);

} // namespace gr::kofdm::phy
