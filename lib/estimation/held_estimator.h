#pragma once

#include "estimation/channel_estimator.h"
#include "estimation/delay_spans.h"
#include "estimation/ksp/guard_leak.h"
#include "estimation/pilot_estimates.h"
#include "estimation/subspace.h"

namespace gr::kofdm {

/// The preamble's estimate, held for a whole frame or up to a midamble, and only turned to follow
/// the pilots' common phase. It reads headers and easy frames cheaply, and is the baseline for
/// receivers that do not track.
class HeldEstimator final : public ChannelEstimator {
public:
    /// Estimates from the window that holds the training, which must cover every subcarrier but its
    /// gaps. `pilots` must go on to describe each window that `start` is given. `leak` is null
    /// under a cyclic prefix; else the frame is one window.
    void begin(const PilotEstimates& pilots, Subspace& subspace, const ChannelOutline& outline,
               GuardLeak* leak);

    void start(const Grid& window, const Rows& prior_llrs) override;
    StepView view(int step) override;
    Rows channel(int step) override;
    float noise_variance() const override { return d_outline.noise; }

    /// Bits a symbol could carry at the window's end, where the estimate is oldest.
    double capacity() const;

private:
    void train(int step);
    int run_of(int step) const; ///< the window's midambles up to it
    Rows held(int step) const { return d_channels.group(run_of(step), d_latest.rows); }

    const PilotEstimates* d_pilots = nullptr;
    Subspace* d_subspace = nullptr;
    ChannelOutline d_outline;
    Grid d_grid;
    float d_error = 0;      ///< the estimate's variance
    float d_late_error = 0; ///< the same, as the pilots in the window's last quarter show it
    Samples d_products, d_turns;
    Matrix<float> d_leak, d_cancelled; ///< empty under a cyclic prefix
    Matrix<float> d_latest;            ///< estimate
    Matrix<float> d_channels;          ///< [run][link]
    Matrix<float> d_turned, d_variance, d_noise_row;
};

} // namespace gr::kofdm
