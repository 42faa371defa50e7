#pragma once

#include "estimation/cell_noise.h"
#include "interference/level_chains.h"
#include "modem/constellation.h"

namespace gr::kofdm {

/// A noise variance for each subcarrier of each step, shared by the antennas once they are
/// calibrated.
///
/// Each has one of 16 levels, which mostly stays the same along a subcarrier and along a step. A
/// tone or a neighbour shows in the first of those chains, an impulse in the second, a burst in
/// both. Too little noise costs more than too much, so the higher of the two counts.
class NoiseModel final : public CellNoise {
public:
    /// Forgets what was learned. `power` and `noise` are the preamble's, at a subcarrier.
    void begin(int steps, int subcarriers, const Constellation& constellation, float power,
               float noise);

    /// Until something is learned, a forward run judges each step by its prediction.
    void follow(int step, const StepView& view, const Rows& prior_llrs) override;

    /// From a whole frame's estimate, and the prior LLRs of the whole frame.
    void learn(ChannelEstimator& estimator, const Rows& prior_llrs);

    /// After `begin`: only these steps are followed, and the others keep the first noise.
    void confine(std::span<const DisturbedStep> steps, float power);

    Rows variances() const override { return d_variances; }

    /// The median, and the share of the frame that is far above it.
    float typical() const { return d_typical; }
    float disturbed_share() const { return d_disturbed_share; }

private:
    void smooth_across(int first_step, int steps);
    void set_row(int step, float least_level);

    int d_subcarriers = 0;
    Constellation d_constellation{Modulation::bpsk};
    std::array<float, noise_levels> d_levels{};
    float d_typical = 1;
    float d_disturbed_share = 0;
    std::vector<float> d_least; ///< if it is confined: each step's least variance, or 0 to leave it
    bool d_has_learned = false;
    Matrix<float> d_variances;
    Matrix<float> d_likelihoods; ///< [step][level]
    Matrix<float> d_crossed;     ///< the same as [subcarrier][level], with a column for each step
    Matrix<float> d_mean_levels, d_crossed_means, d_belief, d_scratch;
    std::vector<float> d_sorted;
};

} // namespace gr::kofdm
