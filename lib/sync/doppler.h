// The Doppler spread, and the CFO that the preamble left, from a whole frame's pilots.
#pragma once

#include "estimation/delay_spans.h"
#include "estimation/pilot_estimates.h"

#include <optional>

namespace gr::kofdm {

/// Frequencies are in cycles a step.
struct PilotMotion {
    double cfo = 0;          ///< that all subcarriers share
    double doppler = 0;      ///< of the Jakes spectrum that spreads as much around the CFO
    double safe_doppler = 0; ///< the most that the measurement leaves likely
};

/// Takes ever longer lags, until the channel has clearly changed. Nothing, if nothing repeats.
std::optional<PilotMotion> measure_motion(const Numerology& numerology,
                                          const PilotEstimates& pilots,
                                          const ChannelOutline& outline);

} // namespace gr::kofdm
