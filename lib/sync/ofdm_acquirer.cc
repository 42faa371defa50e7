#include "sync/ofdm_acquirer.h"

#include "numeric/sample_kernels.h"
#include "sync/significance.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

/// The root mean square delay of paths a sample apart.
float spread_of(std::span<const float> powers)
{
    std::array<float, 3> moments{};
    float late = 0;
    for (const float power : powers) {
        moments = {moments[0] + power, moments[1] + power * late, moments[2] + power * late * late};
        ++late;
    }
    const float mean = moments[1] / moments[0];
    return std::sqrt(std::max(0.0F, moments[2] / moments[0] - mean * mean));
}

/// For each place at which a guard may begin among paths that it cannot cover: their mean distance
/// from it, with which their inter-symbol interference (ISI) grows.
std::vector<float> mean_overhangs(std::span<const float> powers, int guard)
{
    const float total = std::reduce(powers.begin(), powers.end());
    std::vector<float> overhangs(count_of(powers) - guard);
    for (int start = 0; start < count_of(overhangs); ++start) {
        for (int late = 0; late < count_of(powers); ++late) {
            const int distance = std::max({start - late, late - start - guard, 0});
            overhangs[start] += powers[late] / total * static_cast<float>(distance);
        }
    }
    return overhangs;
}

} // namespace

OfdmAcquirer::OfdmAcquirer(const Numerology& numerology, const Preamble& preamble, int antennas,
                           std::span<const int> trained)
    : Acquirer(2 * numerology.fft_size(), preamble.samples + numerology.fft_size()),
      d_numerology(numerology), d_preamble(preamble), d_antennas(antennas),
      d_demodulator(numerology),
      d_spans(trained, d_numerology.fft_size(), d_numerology.delay_unit()),
      d_echoes(d_numerology, trained, d_spans),
      d_estimate(antennas * d_numerology.code().slots(), padded_size(count_of(trained)),
                 Domain::complex),
      d_corrected(antennas, Samples(reach_back() + reach_ahead()))
{
    d_spans.prepare(widest_span(d_numerology));
    const int size = d_numerology.fft_size();
    // Blackman's window keeps the preamble's nearest subcarrier out of the mean.
    for (int n = 0; n < 2 * size; ++n) {
        const double angle = two_pi * (n + 0.5) / (2 * size);
        d_dc_window.push_back(static_cast<float>(
            (0.42 - 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle)) / (0.84 * size)));
    }
    // The taper, which is too slight to cost a path at its edge much, centres a channel that is
    // shorter than the prefix.
    const int half = d_numerology.longest_echo() / 2;
    for (int n = -half; n <= half; ++n) {
        d_taper.push_back(1 - 0.3F * static_cast<float>(n * n) / static_cast<float>(half * half));
    }
}

/// In double precision as the input may have any scale.
void OfdmAcquirer::measure_levels(const Antennas& samples, int first, Result& result) const
{
    const int count = count_of(d_dc_window);
    double energy = 0;
    result.dc.clear();
    for (const Sample* antenna : samples) {
        const Sample* training = antenna + first;
        Complex mean;
        double squares = 0;
        Complex sum;
        for (int n = 0; n < count; ++n) {
            const Complex value = training[n];
            mean += static_cast<double>(d_dc_window[n]) * value;
            sum += value;
            squares += std::norm(value);
        }
        result.dc.emplace_back(mean);
        energy += std::max(squares - std::norm(sum) / count, 1e-12 * squares);
    }
    result.acquisition.gain = std::min(std::sqrt(count * d_antennas / energy), 1e37);
}

void OfdmAcquirer::correct(const Antennas& samples, const Result& result)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        Samples& out = d_corrected[antenna];
        derotate({samples[antenna] - reach_back(), out.size()}, result.dc[antenna],
                 result.acquisition.gain, result.acquisition.cfo_of(antenna), out.data());
    }
}

const Sample* OfdmAcquirer::corrected(int antenna, int index) const
{
    return &d_corrected[antenna][reach_back() + index];
}

OfdmAcquirer::Run OfdmAcquirer::strongest_run() const
{
    const int runs = count_of(d_profile) - count_of(d_taper) + 1;
    std::vector<float> scores(runs);
    for (int tap = 0; tap < count_of(d_taper); ++tap) {
        const float weight = d_taper[tap];
        for (int run = 0; run < runs; ++run) {
            scores[run] += weight * d_profile[run + tap];
        }
    }
    const auto best = std::max_element(scores.begin(), scores.end());
    return {static_cast<int>(best - scores.begin()) + count_of(d_taper) / 2, *best};
}

DelaySpan OfdmAcquirer::fit_span(int middle, float power, float noise)
{
    const int reach = span_reach(d_numerology);
    return d_spans.narrow({middle - reach, middle + reach}, d_estimate, power, noise);
}

/// The matched filter's power over the span, above that of the noise.
std::vector<float> OfdmAcquirer::path_powers(const Acquisition& acquisition, int offset) const
{
    const auto total = std::accumulate(d_profile.begin(), d_profile.end(), 0.0F);
    const float floor = total / static_cast<float>(d_profile.size()) * acquisition.noise /
                        (acquisition.noise + 2 * acquisition.power);
    std::vector<float> powers(acquisition.span.width() + 1);
    for (int late = 0; late < count_of(powers); ++late) {
        const int index = offset + acquisition.span.first + late;
        powers[late] =
            std::max(d_profile[std::clamp(index, 0, count_of(d_profile) - 1)] - floor, 1e-20F);
    }
    return powers;
}

void OfdmAcquirer::place_window(Acquisition& acquisition, int offset) const
{
    const auto powers = path_powers(acquisition, offset);
    acquisition.delay_spread = spread_of(powers);
    DelaySpan& span = acquisition.span;
    const int spare = d_numerology.guard_samples() - span.width();
    int shift = span.first - spare / 2;
    if (spare < 0) {
        const auto overhangs = mean_overhangs(powers, d_numerology.guard_samples());
        const auto least = std::min_element(overhangs.begin(), overhangs.end());
        shift = span.first + static_cast<int>(least - overhangs.begin());
        // A path's overhang both lacks its own symbol and holds another.
        acquisition.noise +=
            2 * *least / static_cast<float>(d_numerology.fft_size()) * acquisition.power;
    }
    acquisition.origin += shift;
    span = {span.first - shift, span.last - shift};
}

void OfdmAcquirer::compare_antennas(const Levels& power, const Levels& noise, float values,
                                    Result& result) const
{
    Levels floored{};
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        floored[antenna] = std::max(noise[antenna], least_noise_share * result.acquisition.power);
        result.acquisition.antennas[antenna].snr =
            std::max(power[antenna], 0.0F) / floored[antenna];
    }
    const auto [least, most] = std::minmax_element(floored.begin(), floored.begin() + d_antennas);
    result.is_even = *most < std::max(*least * chance_ratio(values, values),
                                      span_noise_share * result.acquisition.power);
}

} // namespace gr::kofdm
