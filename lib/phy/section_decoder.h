#pragma once

#include "dsp/convolutional_code.h"
#include "dsp/matrix.h"
#include "phy/frame_format.h"

namespace gr::kofdm::phy {

/// From a frame's equalised symbols to the bits of its header or payload, and back to soft bits.
class SectionDecoder {
public:
    explicit SectionDecoder(FormatPointer format) : d_format(std::move(format)) {}

    /// Prepares for a payload, or without a header for the header.
    void begin(const std::optional<Header>& header);

    const Section& section() const { return d_is_payload ? d_payload : d_format->header_section(); }

    /// For the caller to fill, from the section's first step on: [step][symbol], and [step].
    /// Steps are counted from the frame's start.
    const dsp::Rows& symbols() const { return d_symbols; }
    const dsp::Rows& precision() const { return d_precision; }

    /// Each decodes, and gives nothing if the check fails.
    std::optional<Header> read_header();
    std::optional<Bytes> read_payload(const Header& header);

    /// The likeliest bits from soft bits that the caller has written: [step][symbol][bit] of the
    /// section.
    const dsp::Rows& soft_bits() const { return d_cells; }
    std::span<const std::uint8_t> decode_soft_bits();

    /// After decoding: the information in the soft bits, over what the code rate needs.
    double information_margin() const;

    /// After decoding: what the code says about each cell's bit, [step][symbol][bit].
    const dsp::Rows& feedback();

    /// The symbols on the section's data tones.
    Samples data_symbols() const;

private:
    /// The likeliest bits, up to the tail's end. Valid until the next call.
    std::span<const std::uint8_t> decode();
    template <typename Parse>
    auto read(std::size_t most_flips, const Parse& parse);

    FormatPointer d_format;
    bool d_is_payload = false;
    int d_payload_length = 0;
    Section d_payload; ///< kept, as the next frame is often alike
    int d_step_bits = 0;
    dsp::Matrix<float> d_symbols, d_precision, d_cells, d_feedback;
    std::vector<float> d_soft, d_extrinsic;
    Bits d_decisions; ///< where there is no code
    dsp::ViterbiDecoder d_viterbi;
    dsp::BcjrDecoder d_bcjr;
};

} // namespace gr::kofdm::phy
