#pragma once

#include "dsp/detection.h"
#include "dsp/subspace.h"
#include "phy/frame_grid.h"

namespace gr::kofdm::phy {

/// The preamble's estimate, held for a whole frame and only turned to follow the pilots' phase.
/// It reads headers and easy frames cheaply, and is the baseline for receivers that do not track.
class HeldChannel {
public:
    /// From the window that holds the training, which must cover every tone.
    void estimate(const FrameGrid& grid, dsp::Subspace& subspace, float power, float noise);

    /// Follows a window's pilots.
    void follow(const FrameGrid& grid);

    /// Bits a symbol could carry at the window's end, where the estimate is oldest.
    double capacity(const FrameGrid& grid) const;

    /// Valid until the next call.
    dsp::Belief belief(int step);

private:
    float d_power = 1;
    float d_noise = 1;
    float d_error = 0;      ///< the estimate's variance
    float d_late_error = 0; ///< the same, as the pilots in the window's last quarter show it
    Samples d_products, d_turns;
    dsp::Matrix<float> d_channel, d_turned, d_variance, d_noise_row;
};

} // namespace gr::kofdm::phy
