#pragma once

#include "numeric/matrix.h"

#include <gnuradio/kofdm/table.h>

#include <span>

namespace gr::kofdm {

/// The leading eigenvectors of a channel's covariance across the subcarriers, scaled to unit power
/// at the mean subcarrier. They never change, so threads may share them.
struct Eigenvectors {
    /// For the covariance B Bᴴ. `gram` is Bᴴ B, which has the same eigenvalues and stays small
    /// however many subcarriers there are. If an estimate has `gaps`, it leaves their rows out.
    Eigenvectors(const MatrixView<double>& factor, const Table& gram, std::span<const int> gaps);

    int subcarriers;
    int shown; ///< those that are no gaps
    int rank = 0;
    std::vector<float> values;
    Matrix<float> conjugates; ///< subcarriers × rank, of unit length
    Matrix<float> bridged;    ///< with gaps, in which those are 0: the same, continued across them
};

/// What a channel's eigenvectors say about a least-squares estimate: a row of subcarriers for each
/// antenna pair, with white noise.
class Subspace {
public:
    explicit Subspace(std::shared_ptr<const Eigenvectors> vectors);
    /// `factor` is B, for the covariance B Bᴴ.
    explicit Subspace(const Table& factor, std::span<const int> gaps = {});

    int subcarriers() const { return d_vectors->subcarriers; }

    /// The leading vectors that matter at a subcarrier's signal-to-noise ratio, times their
    /// amplitudes.
    Table basis(double snr) const;

    struct Fit {
        float evidence = 0;   ///< the log-likelihood, over that of noise alone
        float kept_power = 0; ///< summed over the estimate, after the Wiener filter
        float dimensions = 0; ///< that the Wiener filter passes, in each row
    };
    Fit fit(const Rows& estimate, float power, float noise);

    /// Applies the Wiener filter in place, which also fills any gaps. Returns the error's variance
    /// at the mean subcarrier.
    float denoise(const Rows& estimate, float power, float noise);

private:
    int rank_at(double snr) const;

    std::shared_ptr<const Eigenvectors> d_vectors;
    std::vector<float> d_scratch;
    Matrix<float> d_synthesis; ///< made when `denoise` first needs it
    Matrix<float> d_coefficients;
};

/// For a channel that is not smooth enough for that: straight lines across the `gaps` of each row.
void bridge_gaps(const Rows& rows, std::span<const int> gaps, int subcarriers);

} // namespace gr::kofdm
