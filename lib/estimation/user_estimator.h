#pragma once

#include "estimation/channel_estimator.h"
#include "modem/constellation.h"

#include <memory>

namespace gr::kofdm {

/// A user's own estimator. Several threads may call it at once, and what it throws loses that
/// frame.
class EstimatorFunction {
public:
    struct Frame {
        Grid grid;
        std::span<const int> subcarriers; ///< as FFT indices
        int training_steps = 0;
        Constellation constellation{Modulation::bpsk};
        float noise = 1;
        Rows cell_noise; ///< [step], or empty if each cell has `noise`
        Rows prior_llrs; ///< empty in the first pass
    };

    virtual ~EstimatorFunction() = default;

    /// If not, one pass is all that it gets.
    virtual bool takes_llrs() const = 0;

    /// Fills `mean`, [step][link], and `variance`, [step].
    virtual void estimate(const Frame& frame, const Rows& mean, const Rows& variance) const = 0;
};

/// Runs one in the turbo loop. A frame is one window.
class UserEstimator final : public ChannelEstimator {
public:
    /// `frame` lacks its grid and its LLRs as yet.
    void begin(const EstimatorFunction& function, const EstimatorFunction::Frame& frame,
               int most_passes);

    void start(const Grid& window, const Rows& prior_llrs) override;
    bool can_iterate() const override
    {
        return d_function->takes_llrs() && d_passes < d_most_passes;
    }
    void iterate(const Rows& prior_llrs) override;
    StepView view(int step) override;
    Rows channel(int step) override { return d_mean.group(step, d_frame.grid.links()); }
    float noise_variance() const override { return d_frame.noise; }
    int iterations() const override { return d_passes; }

private:
    const EstimatorFunction* d_function = nullptr;
    EstimatorFunction::Frame d_frame;
    int d_most_passes = 1;
    int d_passes = 0;
    Matrix<float> d_mean, d_variance, d_noise;
};

} // namespace gr::kofdm
