#include "sync/impulse_finder.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

constexpr int length = 4; ///< of an impulse, in samples

/// The samples have about unit power, and the blanker has taken what is much stronger than this.
constexpr double prior_power = 10;

/// A log-likelihood that noise alone reaches in one symbol of 10⁶.
constexpr double least_evidence = 26;

/// A burst leaves much unexplained too, but no four samples take this share of it.
constexpr double least_share = 0.3;

} // namespace

ImpulseFinder::ImpulseFinder(int fft_size)
    : d_forward(fft_size), d_backward(fft_size), d_inverse(length, length, Domain::complex)
{
    for (int bin = 0; bin < fft_size; ++bin) {
        d_turns.emplace_back(phasor(1.0 * bin / fft_size));
    }
}

std::span<const Sample> ImpulseFinder::spectrum(std::span<const Sample> samples)
{
    const float scale = 1 / std::sqrt(static_cast<float>(samples.size()));
    std::transform(samples.begin(), samples.end(), d_forward.input().begin(),
                   [scale](Sample value) { return scale * value; });
    return d_forward.run();
}

/// The generalised likelihood ratio test at each place, then the MMSE estimate at the best.
bool ImpulseFinder::remove(std::span<Sample> samples, std::span<const Sample> spectrum,
                           std::span<const float> weights)
{
    const int size = count_of(samples);
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    const auto weighted = d_backward.input();
    double unexplained = 0;
    for (int bin = 0; bin < size; ++bin) {
        weighted[bin] = scale * weights[bin] * spectrum[bin];
        unexplained += weights[bin] * std::norm(spectrum[bin]);
    }
    double best = std::max(least_evidence, least_share * unexplained);
    if (!(unexplained > best + size / 2.0)) {
        return false;
    }
    const auto matched = d_backward.run();
    invert_gram(weights);
    int place = -1;
    std::array<Complex, length> impulse;
    for (int first = 0; first < size; ++first) {
        std::array<Complex, length> seen;
        std::array<Complex, length> trial;
        for (int n = 0; n < length; ++n) {
            seen[n] = matched[first + n < size ? first + n : first + n - size];
        }
        double evidence = 0;
        for (int n = 0; n < length; ++n) {
            for (int m = 0; m < length; ++m) {
                trial[n] += d_inverse.at(n, m) * seen[m];
            }
            evidence += (std::conj(seen[n]) * trial[n]).real();
        }
        if (evidence > best) {
            best = evidence;
            place = first;
            impulse = trial;
        }
    }
    for (int n = 0; place >= 0 && n < length; ++n) {
        samples[(place + n) % size] -= Sample(impulse[n]);
    }
    return place >= 0;
}

/// It is the same wherever the impulse lies.
void ImpulseFinder::invert_gram(std::span<const float> weights)
{
    std::array<Complex, length> by_lag;
    for (int bin = 0; bin < count_of(weights); ++bin) {
        Complex term = 1.0 * weights[bin] / count_of(weights);
        for (Complex& sum : by_lag) {
            sum += term;
            term *= d_turns[bin];
        }
    }
    by_lag[0] = by_lag[0] * (1 + 1e-6) + 1 / prior_power;
    for (int n = 0; n < length; ++n) {
        for (int m = 0; m < length; ++m) {
            d_inverse.set(n, m, n >= m ? by_lag[n - m] : std::conj(by_lag[m - n]));
        }
    }
    Algebra<double>::invert(d_inverse);
}

} // namespace gr::kofdm
