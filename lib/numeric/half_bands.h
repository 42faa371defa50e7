// Between a stream and the two halves of its band, each centred and at half the sample rate.
#pragma once

#include "numeric/dc_remover.h"

namespace gr::kofdm {

/// Sample m of a half lies at the stream's sample 2 m. The gain is 1 within 0.01 dB up to 0.469
/// cycles a sample of the half, and what would fold on to those frequencies is 59 dB down.
class HalfSplitter {
public:
    /// A half's sample leaves once so many later ones of the stream have come.
    static constexpr int delay = 63;

    HalfSplitter();

    /// Replaces `lower` and `upper`. If the stream `ends`, it also gives the samples that wait, as
    /// if zeros followed. The stream may go on afterwards.
    void split(std::span<const Sample> samples, bool ends, Samples& lower, Samples& upper);

private:
    DcRemover d_dc_remover{2}; ///< A radio's DC would be a tone at each half's edge.
    Samples d_input;
    Samples d_even, d_odd; ///< from those of the next output on
    std::int64_t d_taken = 0;
    std::int64_t d_first = 0; ///< that output's number
    int d_given = 0;          ///< of the next outputs, at an end
};

/// A frame in one half of an empty band. It has twice the samples.
Samples into_half(std::span<const Sample> frame, bool is_upper);

} // namespace gr::kofdm
