// The transmitter's stages: from a payload to symbols, to rows of subcarriers, to samples.
#pragma once

#include "formats/frame_format.h"
#include "modem/ofdm.h"

namespace gr::kofdm {

class FrameEncoder {
public:
    explicit FrameEncoder(FormatPointer format) : d_format(std::move(format)) {}

    /// The symbols of the first `fields` of a layout, one for each data subcarrier in the order
    /// sent. `payload` may be empty if its field is not among them.
    Samples encode(const FrameLayout& layout, int fields, const Header& header,
                   std::span<const std::uint8_t> payload);

private:
    void append_symbols(const Field& field, std::span<const std::uint8_t> bits, Samples& symbols);

    FormatPointer d_format;
    Interleavers d_interleavers;
    ChannelCodes d_codes;
};

/// Rows of subcarriers, [step][symbol]: the training, then the data among the pilots. They end with
/// the step in which the data end, whose rest is zeros.
Samples insert_pilots(const FrameFormat& format, const FrameLayout& layout,
                      std::span<const Sample> data);

/// Each antenna's OFDM symbols from those rows: space-time coded, and with any uncoded pilots.
std::vector<Samples> spread_over_antennas(const FrameFormat& format, const FrameLayout& layout,
                                          std::span<const Sample> rows);

class FrameModulator {
public:
    explicit FrameModulator(FormatPointer format);

    /// One antenna's frame, from a row of subcarriers for each of the layout's OFDM symbols.
    /// Each symbol gets a cyclic `shift`.
    Samples modulate(const FrameLayout& layout, std::span<const Sample> rows, int antenna,
                     int shift = 0);

    /// Writes the symbol that all antennas send alike in the layout's gap.
    void fill_gap(const FrameLayout& layout, Samples symbol, int antenna, Samples& frame);

private:
    FormatPointer d_format;
    OfdmModulator d_modulator;
    Samples d_turned;
};

/// Pulls the rare peak that leaves the unit circle back onto it. A frame without a code would
/// not bear that, and is made weaker instead.
void limit_peaks(const FrameFormat& format, std::span<Sample> samples);

} // namespace gr::kofdm
