// What a frame's pilots, and its known guards, show when each is correlated with later ones.
#pragma once

#include "phy/frame.h"
#include "phy/frame_grid.h"

namespace gr::kofdm::phy {

/// Frequencies are in cycles a step.
struct PilotMotion {
    double offset = 0;       ///< that all tones share
    double doppler = 0;      ///< of the Jakes spectrum that spreads as much around the offset
    double safe_doppler = 0; ///< the most that the measurement leaves likely
};

/// Takes ever longer lags, until the channel has clearly changed. Nothing, if nothing repeats.
std::optional<PilotMotion> measure_motion(const FrameGrid& grid, const Acquisition& acquisition);

/// Samples of drift over a frame that cost nothing worth a remedy.
constexpr double harmless_drift = 0.25;

/// The standard deviation between two cheap radios.
constexpr double likely_clock_error = 30e-6;

/// By how much the channel's delay grows with each sample.
struct ClockDrift {
    double drift = 0;
    double doubt = likely_clock_error; ///< its standard deviation
};

/// A drift turns each tone in proportion to its frequency. Fading does so by chance, so a
/// fast channel leaves much doubt.
ClockDrift measure_clock(const FrameGrid& grid, const Acquisition& acquisition);

} // namespace gr::kofdm::phy
