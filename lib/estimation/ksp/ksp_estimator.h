#pragma once

#include "estimation/kalman_estimator.h"
#include "estimation/ksp/ksp_block.h"

namespace gr::kofdm {

/// The estimator for known symbol padding (KSP): EM on the taps, over a block's data and guard
/// together.
///
/// The grid's subcarriers are overlap-added, its samples are the blocks' own, and the model needs
/// `taps`. With far more subcarriers than taps no subcarrier's own share matters, so the
/// expectation propagation methods are soft EM here.
class KspEstimator final : public KalmanEstimator {
public:
    KspEstimator(std::span<const int> band, int fft_size, Samples guard)
        : d_subcarriers(count_of(band)), d_block(band, fft_size, std::move(guard))
    {
    }

    /// Makes the filter for these pilots now, so that the first frame does not wait for it.
    void prepare_pilots(std::vector<int> subcarriers, Samples values)
    {
        d_block.pilot_filter(std::move(subcarriers), std::move(values));
    }

    Observes observes() const override { return Observes::samples; }
    StepView view(int step) override;
    Rows channel(int step) override;
    Rows variance(int step) override; ///< the mean over all N subcarriers, at each

private:
    int prepare_frame() override;
    double power_per_energy() const override { return 1; }
    void filter_step(int step) override;
    void refine_step(int step, const Rows& prior_llrs, bool is_repeat) override;
    void update_step(int step, const KspBlock::Pair& pair);

    int d_subcarriers;
    KspBlock d_block;
    StateModel d_tap_model;
    Matrix<float> d_channel, d_cancelled, d_targets, d_symbol_mean;
    Matrix<float> d_weights, d_symbol_variance, d_noise, d_zeros;
};

} // namespace gr::kofdm
