#pragma once

#include "phy/frame_grid.h"

namespace gr::kofdm::phy {

/// How the channel moves at the pilots. Frequencies are in cycles a step.
struct PilotMotion {
    double offset = 0;       ///< that all tones share
    double doppler = 0;      ///< of the Jakes spectrum that spreads as much around the offset
    double safe_doppler = 0; ///< the most that the measurement leaves likely
};

/// Correlates each pilot with later ones on its tone, over ever longer lags, until the channel has
/// clearly changed. Gives nothing if no pilots repeat. `noise` is that of a received tone.
std::optional<PilotMotion> measure_motion(const FrameGrid& grid, int pilot_period, float noise);

} // namespace gr::kofdm::phy
