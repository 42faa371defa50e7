#pragma once

#include "estimation/delay_spans.h"

namespace gr::kofdm {

/// Noise is never taken to be weaker than this share of the signal: single precision ends there.
constexpr float least_noise_share = 1e-5F;

/// What the preamble showed. A frame's corrected samples begin at `origin` in the stream, are free
/// of DC and of the carrier frequency offset (CFO), and are multiplied by `gain`. The outline's
/// levels refer to them, and its delays are counted from `origin`.
struct Acquisition : ChannelOutline {
    std::int64_t origin = 0;
    double cfo = 0; ///< cycles a sample
    double gain = 1;
    float delay_spread = 0; ///< root mean square, in samples

    /// Where the frame begins in the stream, by its first path.
    std::int64_t start() const { return origin + span.first; }
};

} // namespace gr::kofdm
