#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

/// Subtracts a stream's mean, without delay and whatever way the stream is cut.
///
/// The means of past blocks are weighted by their inverse variances. So a pause of one block
/// gives the estimate, and a signal that covers 0 Hz hardly moves it. What is not clearly more
/// than the estimate's own error is left alone. Values that are not finite pass, and teach nothing.
class DcRemover {
public:
    /// `oversampling` is the stream's sample rate over the signal's.
    explicit DcRemover(double oversampling);

    void process(std::span<const Sample> in, Sample* out);

private:
    void end_block();

    int d_block_size;
    int d_filled = 0;
    Complex d_sum;
    double d_energy = 0;
    Complex d_mean;
    double d_precision = 0; ///< the inverse of the variance of `d_mean`
    Sample d_dc;            ///< what is subtracted
};

} // namespace gr::kofdm
