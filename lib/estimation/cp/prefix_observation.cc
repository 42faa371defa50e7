#include "estimation/cp/prefix_observation.h"

#include <cmath>

namespace gr::kofdm {

using Math = Algebra<float>;

PrefixObservation::PrefixObservation(std::span<const int> band, int fft_size, int cyclic_prefix)
    : d_length(cyclic_prefix)
{
    const int width = round_up(d_length + 1, column_multiple);
    d_to_tail.reset(padded_size(count_of(band)), width, Domain::complex);
    d_to_covariance.reset(d_to_tail.rows, width, Domain::complex);
    d_tails.reset(2, width, Domain::complex);
    d_covariances.reset(2, width, Domain::complex);
    d_convolution.reset(d_length, width, Domain::complex);
    d_information.reset(width, width, Domain::complex);
    const double size = fft_size;
    for (int subcarrier = 0; subcarrier < count_of(band); ++subcarrier) {
        for (int n = 0; n <= d_length; ++n) {
            const double frequency = band[subcarrier] / size;
            d_to_tail.set(subcarrier, n,
                          Sample(phasor(frequency * (n - d_length)) / std::sqrt(size)));
            d_to_covariance.set(subcarrier, n, Sample(phasor(frequency * n) / size));
        }
    }
}

void PrefixObservation::observe(Smoother<float>& smoother, int step, const Symbol& previous,
                                const Symbol& current, const Rows& samples, float noise)
{
    Math::multiply(d_tails.group(0), previous.mean, d_to_tail);
    Math::multiply(d_tails.group(1), current.mean, d_to_tail);
    Math::multiply(d_covariances.group(0), previous.variance, d_to_covariance);
    Math::multiply(d_covariances.group(1), current.variance, d_to_covariance);

    // Conjugates throughout, as the smoother takes them.
    for (int n = 0; n < d_length; ++n) {
        for (int tap = 0; tap <= d_length; ++tap) {
            const Sample sent =
                n >= tap ? d_tails.at(1, n - tap) : d_tails.at(0, d_length + n - tap);
            d_convolution.set(n, tap, std::conj(sent));
        }
    }
    for (int late = 0; late <= d_length; ++late) {
        for (int early = 0; early <= late; ++early) {
            // Both taps see the previous symbol for `early` samples, and this one from `late` on.
            const Sample covariance =
                static_cast<float>(early) * d_covariances.at(0, late - early) +
                static_cast<float>(d_length - late) * d_covariances.at(1, late - early);
            d_information.set(early, late, covariance / noise);
            d_information.set(late, early, std::conj(covariance) / noise);
        }
    }
    Math::multiply_add(d_information, d_convolution, d_convolution, Left::adjoint, 1 / noise);
    d_targets.reset(samples.rows, d_convolution.columns, Domain::complex);
    Math::multiply(d_targets, samples, d_convolution, Left::plain, 1 / noise);
    smoother.observe_taps(step, d_information, d_targets);
}

} // namespace gr::kofdm
