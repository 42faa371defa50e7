#pragma once

#include "modem/numerology.h"
#include "numeric/fft.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// Estimates an impulse within one OFDM symbol. It shows on every subcarrier, and most clearly on
/// those whose content is known: the empty ones, the pilots, and data of which the decoder is sure.
///
/// An impulse that has passed a radio's filter rings on. Within the band it still looks like a few
/// samples, so it is then fitted there alone.
class ImpulseFinder {
public:
    explicit ImpulseFinder(const Numerology& numerology);

    /// The unitary FFT of a symbol's samples. Valid until the next call.
    std::span<const Sample> spectrum(std::span<const Sample> samples);

    /// `spectrum` is a copy of that of `samples`, and `weights` are the inverse variances that its
    /// bins would have without an impulse. Subtracts the likeliest one if it explains much, and
    /// says so.
    bool remove(std::span<Sample> samples, std::span<const Sample> spectrum,
                std::span<const float> weights);

private:
    struct Fit {
        double score = 0;  ///< the log-likelihood, less what so many free samples reach by chance
        double misfit = 0; ///< what is left, over what noise would leave
        int place = 0;
        std::vector<Complex> samples;
    };

    bool match(std::span<const Sample> spectrum, std::span<const float> weights);
    Fit fit(int length, double prior_power);
    bool is_broad(const Fit& fit, std::span<const Sample> spectrum, std::span<const float> weights);
    static void subtract(const Fit& fit, std::span<Sample> samples);

    Fft<true> d_forward;
    Fft<false> d_backward;
    Samples d_turns;         ///< of each bin, in one sample
    std::vector<int> d_band; ///< its bins
    std::vector<float> d_band_weights;
    Matrix<double> d_inverse;

    // Under the weights of the latest `match`.
    Samples d_matched;
    std::vector<Complex> d_correlation; ///< between two of its samples, by their lag
    double d_unexplained = 0;
    int d_bins = 0;
};

} // namespace gr::kofdm
