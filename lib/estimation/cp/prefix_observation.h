#pragma once

#include "estimation/smoother.h"

#include <span>

namespace gr::kofdm {

/// The information pair of a cyclic prefix's samples, (4) and (28) of the SISO paper.
///
/// They are the channel's response to the tails of this symbol and of the one before, whose
/// moments follow from those of the subcarriers. The impulse response has taps 0 to the prefix's
/// length.
class PrefixObservation {
public:
    PrefixObservation(std::span<const int> band, int fft_size, int cyclic_prefix);

    /// The mean and the variance of one symbol's subcarriers.
    struct Symbol {
        Rows mean;
        Rows variance;
    };

    /// Adds the pair to the smoother's step. `samples` has a row for each antenna.
    void observe(Smoother<float>& smoother, int step, const Symbol& previous, const Symbol& current,
                 const Rows& samples, float noise);

private:
    int d_length;
    Matrix<float> d_to_tail, d_to_covariance; ///< inverse transforms of the mean and the variance
    Matrix<float> d_tails, d_covariances;     ///< a row for each of the two symbols
    Matrix<float> d_convolution, d_information, d_targets;
};

} // namespace gr::kofdm
