#pragma once

#include "dsp/matrix.h"

#include <gnuradio/kofdm/table.h>

namespace gr::kofdm::dsp {

/// The eigenvectors of a channel's covariance across the tones, and what they say about a
/// least-squares estimate: a row of tones for each antenna pair, with white noise.
class Subspace {
public:
    /// For the covariance B Bᴴ, scaled to unit power at the mean tone.
    explicit Subspace(const Table& factor);

    /// The leading vectors that matter at a tone's signal-to-noise ratio, times their amplitudes.
    Table basis(double snr) const;

    struct Fit {
        float evidence = 0;   ///< the log-likelihood, over that of noise alone
        float kept_power = 0; ///< summed over the estimate, after the Wiener filter
        float dimensions = 0; ///< that the Wiener filter passes, in each row
    };
    Fit fit(const Rows& estimate, float power, float noise);

    /// Applies the Wiener filter in place, and returns the error's variance at the mean tone.
    float denoise(const Rows& estimate, float power, float noise);

private:
    int rank_at(double snr) const;

    Table d_basis;
    std::vector<float> d_values, d_scratch;
    Matrix<float> d_analysis, d_synthesis, d_coefficients;
};

} // namespace gr::kofdm::dsp
