#include "interference/impulse_finder.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// In samples. The first is that of an impulse which no filter has widened.
constexpr std::array lengths{4, 6, 8, 12};

// Log-likelihoods: what each free sample costs, and what a fit must gain beyond that. Noise alone
// then passes in about one symbol of 10⁶.
constexpr double cost_of_a_sample = 4;
constexpr double least_score = 7;

/// A fit to all bins that leaves more than this is tried within the band too.
constexpr double most_misfit = 2;

} // namespace

ImpulseFinder::ImpulseFinder(const Numerology& numerology)
    : d_forward(numerology.fft_size()), d_backward(numerology.fft_size()),
      d_band_weights(numerology.fft_size()), d_correlation(lengths.back())
{
    for (int bin = 0; bin < numerology.fft_size(); ++bin) {
        d_turns.emplace_back(phasor(1.0 * bin / numerology.fft_size()));
    }
    for (const int fft_index : numerology.band()) {
        d_band.push_back(bin_of(fft_index, numerology.fft_size()));
    }
}

std::span<const Sample> ImpulseFinder::spectrum(std::span<const Sample> samples)
{
    const float scale = 1 / std::sqrt(static_cast<float>(samples.size()));
    std::transform(samples.begin(), samples.end(), d_forward.input().begin(),
                   [scale](Sample value) { return scale * value; });
    return d_forward.run();
}

bool ImpulseFinder::remove(std::span<Sample> samples, std::span<const Sample> spectrum,
                           std::span<const float> weights)
{
    if (!match(spectrum, weights)) {
        return false;
    }
    // The samples have about unit power, and an impulse's own energy is the best guess beyond that.
    const double prior_power = std::max(10.0, mean_power(samples) * count_of(samples) / lengths[0]);
    Fit best = fit(lengths[0], prior_power);
    for (const int bin : d_band) {
        d_band_weights[bin] = weights[bin];
    }
    if (best.misfit > most_misfit && match(spectrum, d_band_weights)) {
        Fit in_band;
        for (const int length : lengths) {
            if (Fit trial = 4 * length <= d_bins ? fit(length, prior_power) : Fit{};
                trial.score > in_band.score) {
                in_band = std::move(trial);
            }
        }
        if (in_band.score > least_score && is_broad(in_band, spectrum, d_band_weights)) {
            subtract(in_band, samples);
            return true;
        }
    }
    const bool is_found = best.score > least_score && is_broad(best, spectrum, weights);
    if (is_found) {
        subtract(best, samples);
    }
    return is_found;
}

/// A narrow burst on a few sure subcarriers can be fitted too, but that spoils all the others. On a
/// logarithmic scale the few count for little.
bool ImpulseFinder::is_broad(const Fit& fit, std::span<const Sample> spectrum,
                             std::span<const float> weights)
{
    const auto input = d_forward.cleared_input();
    subtract(fit, input);
    const float scale = 1 / std::sqrt(static_cast<float>(input.size()));
    const auto change = d_forward.run();
    float gain = 0;
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
        gain += std::log((1 + weights[bin] * std::norm(spectrum[bin])) /
                         (1 + weights[bin] * std::norm(spectrum[bin] + scale * change[bin])));
    }
    return gain > least_score + count_of(fit.samples);
}

void ImpulseFinder::subtract(const Fit& fit, std::span<Sample> samples)
{
    for (std::size_t n = 0; n < fit.samples.size(); ++n) {
        samples[(fit.place + n) % samples.size()] -= Sample(fit.samples[n]);
    }
}

/// The matched filter for each sample. False if the bins hold too little for any fit to pass.
bool ImpulseFinder::match(std::span<const Sample> spectrum, std::span<const float> weights)
{
    const int size = count_of(spectrum);
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    const auto weighted = d_backward.input();
    d_unexplained = 0;
    d_bins = 0;
    for (int bin = 0; bin < size; ++bin) {
        weighted[bin] = scale * weights[bin] * spectrum[bin];
        d_unexplained += weights[bin] * std::norm(spectrum[bin]);
        d_bins += weights[bin] > 0 ? 1 : 0;
    }
    if (!(d_unexplained > 1.3 * d_bins + least_score)) {
        return false;
    }
    const auto matched = d_backward.run();
    d_matched.assign(matched.begin(), matched.end());
    d_matched.insert(d_matched.end(), matched.begin(), matched.begin() + lengths.back());
    std::fill(d_correlation.begin(), d_correlation.end(), 0);
    for (int bin = 0; bin < size; ++bin) {
        Complex term = 1.0 * weights[bin] / size;
        for (Complex& sum : d_correlation) {
            sum += term;
            term *= d_turns[bin];
        }
    }
    return true;
}

/// The generalised likelihood ratio test at each place, and the MMSE estimate at the best.
ImpulseFinder::Fit ImpulseFinder::fit(int length, double prior_power)
{
    const int padded = round_up(length, column_multiple);
    d_inverse.reset(padded, padded, Domain::complex);
    for (int n = 0; n < padded; ++n) {
        for (int m = 0; m < n && n < length; ++m) {
            d_inverse.set(n, m, d_correlation[n - m]);
            d_inverse.set(m, n, std::conj(d_correlation[n - m]));
        }
        d_inverse.set(n, n, d_correlation[0] * (1 + 1e-5) + 1 / prior_power);
    }
    Algebra<double>::invert(d_inverse);

    Fit best;
    double most = 0;
    std::vector<Complex> trial(length);
    for (int place = 0; place < count_of(d_turns); ++place) {
        double explained = 0;
        for (int n = 0; n < length; ++n) {
            Complex sum;
            for (int m = 0; m < length; ++m) {
                sum += d_inverse.at(n, m) * Complex(d_matched[place + m]);
            }
            trial[n] = sum;
            explained += (std::conj(Complex(d_matched[place + n])) * sum).real();
        }
        if (explained > most) {
            most = explained;
            best.place = place;
            best.samples = trial;
        }
    }
    // A burst leaves much unexplained too, so what counts is the share that the fit takes.
    best.misfit = std::max((d_unexplained - most) / d_bins, 0.7);
    best.score =
        d_bins * std::log(d_unexplained / (best.misfit * d_bins)) - cost_of_a_sample * length;
    return best;
}

} // namespace gr::kofdm
