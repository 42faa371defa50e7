#pragma once

#include "modem/grid.h"
#include "modem/numerology.h"
#include "numeric/fft.h"

namespace gr::kofdm {

/// What a KSP guard adds to a block's overlap-added subcarriers, from the channel at those. Without
/// it they are as under a cyclic prefix, so the cheap passes serve known symbol padding too.
class GuardLeak {
public:
    explicit GuardLeak(const Numerology& numerology);

    /// The factors that have taken a delay out of the subcarriers.
    void begin(const Rows& advance);

    // `channel` has a row for each antenna. A result is valid until the next call of either.
    Rows of(const Rows& channel);
    Grid cancel(Grid step, const Rows& channel);

    /// Overlap-adding brings the guard's noise into the subcarriers too.
    float noise_gain() const { return d_noise_gain; }

private:
    std::vector<int> d_bins;
    int d_guard_samples;
    float d_noise_gain;
    Fft<true> d_forward;
    Fft<false> d_backward;
    Matrix<float> d_to_overlap; ///< from the channel's matched filter at each tap
    Matrix<float> d_advance, d_matched, d_overlap, d_leak;
};

} // namespace gr::kofdm
