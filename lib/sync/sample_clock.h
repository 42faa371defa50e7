// The sample clock's error, from a whole frame's pilots.
#pragma once

#include "estimation/delay_spans.h"
#include "estimation/pilot_estimates.h"

#include <algorithm>

namespace gr::kofdm {

/// Samples of drift over a frame that cost nothing worth a remedy, with so many bits in a symbol.
/// The smoother follows such a drift as motion, which a denser constellation than 64-QAM bears
/// less.
constexpr double harmless_drift(int bits = 0)
{
    return 0.25 / (1 << std::max(bits - 6, 0));
}

/// The standard deviation between two cheap radios.
constexpr double likely_clock_error = 30e-6;

/// By how much the channel's delay grows with each sample.
struct ClockDrift {
    double drift = 0;
    double deviation = likely_clock_error; ///< standard, of `drift`
};

/// A drift turns each subcarrier in proportion to its frequency. Fading does so by chance, so a
/// fast channel leaves it uncertain.
ClockDrift measure_clock(const Numerology& numerology, const PilotEstimates& pilots,
                         const ChannelOutline& outline);

} // namespace gr::kofdm
