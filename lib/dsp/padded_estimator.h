#pragma once

#include "dsp/estimator.h"
#include "dsp/padded_block.h"

namespace gr::kofdm::dsp {

/// The estimator for known symbol padding: EM on the taps, over a block's data and guard together.
///
/// The grid's tones are overlap-added, its samples are the blocks' own, and the model needs `taps`.
/// With far more tones than taps no tone's own share matters, so the expectation propagation
/// methods are soft EM here.
class PaddedEstimator final : public Estimator {
public:
    PaddedEstimator(std::span<const int> carriers, int fft_size, Samples guard)
        : d_tones(count_of(carriers)), d_block(carriers, fft_size, std::move(guard))
    {
    }

    StepView view(int step) override;
    Rows channel(int step) override;
    Rows variance(int step) override; ///< the mean over all N tones, at each

private:
    int prepare_frame() override;
    double power_per_energy() const override { return 1; }
    void filter_step(int step) override;
    void refine_step(int step, const Rows& priors, bool is_repeat) override;
    void update_step(int step, const PaddedBlock::Pair& pair);

    int d_tones;
    PaddedBlock d_block;
    StateModel d_tap_model;
    Matrix<float> d_channel, d_cancelled, d_targets, d_symbol_mean;
    Matrix<float> d_weights, d_symbol_variance, d_noise, d_zeros;
};

} // namespace gr::kofdm::dsp
