#pragma once

#include "numeric/fft.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// Estimates a short impulse within one OFDM symbol. It shows on every subcarrier, and so on those
/// whose content is known: the empty ones, the pilots, and data of which the decoder is sure.
class ImpulseFinder {
public:
    explicit ImpulseFinder(int fft_size);

    /// The unitary FFT of a symbol's samples. Valid until the next call.
    std::span<const Sample> spectrum(std::span<const Sample> samples);

    /// `spectrum` is that of `samples`, and `weights` are the inverse variances that its bins would
    /// have without an impulse. Subtracts the likeliest one if it explains much, and says so.
    bool remove(std::span<Sample> samples, std::span<const Sample> spectrum,
                std::span<const float> weights);

private:
    void invert_gram(std::span<const float> weights);

    Fft<true> d_forward;
    Fft<false> d_backward;
    Samples d_turns; ///< of each bin, in one sample
    Matrix<double> d_inverse;
};

} // namespace gr::kofdm
