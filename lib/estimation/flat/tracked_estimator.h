#pragma once

#include "estimation/channel_estimator.h"
#include "estimation/flat/flat_tracker.h"

#include <memory>

namespace gr::kofdm {

/// One of the flat paper's trackers on a single carrier's grid: a forward run with hard decisions.
class TrackedEstimator final : public ChannelEstimator {
public:
    /// The noise in `config` is that of the grid, whose channel has the mean `power`. Where a
    /// steady gain cannot serve the modulation, the same filter runs with a varying one.
    void begin(const SpaceTimeCode& code, Modulation modulation, TrackerConfig config, float power);

    void start(const Grid& window, const Rows& prior_llrs) override;
    StepView view(int step) override;
    Rows channel(int step) override { return d_mean.group(step, d_grid.links()); }
    float noise_variance() const override { return d_noise; }

private:
    void track(int step, int first, int last);

    std::unique_ptr<FlatTracker> d_tracker;
    float d_amplitude = 1;
    float d_noise = 1;
    Grid d_grid;
    Samples d_received, d_known;
    FlatOutput d_output;
    Matrix<float> d_mean, d_zeros, d_noise_row;
};

} // namespace gr::kofdm
