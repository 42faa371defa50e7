#include "phy/acquirer.h"

#include "dsp/sample_kernels.h"
#include "dsp/significance.h"
#include "dsp/smoother.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::kofdm::phy {
namespace {

/// Noise alone fits the long training with significance s once in about eˢ tries. A header is worth
/// reading above the first value; above the second, its failure is worth reporting.
constexpr double least_significance = 5;
constexpr double sure_significance = 14;

/// The span is fitted as if the noise were at least this strong, so that a transmitter's own
/// faint ringing does not widen it.
constexpr float span_noise_share = 1e-4F;

/// How samples correlate with those `lag` later.
struct Repeat {
    Sample product;
    float energy = 0;

    void operator+=(const Repeat& other)
    {
        product += other.product;
        energy += other.energy;
    }
    float coherence() const { return std::abs(product) / energy; }
};

Repeat measure_repeat(const Sample* first, std::size_t count, int lag)
{
    const Sample energy = dsp::inner_product({first, count}, first) +
                          dsp::inner_product({first + lag, count}, first + lag);
    return {dsp::inner_product({first, count}, first + lag), energy.real() / 2};
}

} // namespace

Acquirer::Acquirer(FormatPointer format, int antennas)
    : d_format(std::move(format)), d_antennas(antennas), d_demodulator(d_format, false),
      d_spans(d_format->carriers(), d_format->fft_size(), delay_unit(*d_format)),
      d_forward(4 * d_format->fft_size()), d_backward(4 * d_format->fft_size()),
      d_corrected(antennas, Samples(reach_back() + reach_ahead())), d_first(d_format->tones()),
      d_second(d_format->tones()),
      d_estimate(antennas * d_format->code().slots(), dsp::padded_tones(d_format->tones()),
                 dsp::Field::complex)
{
    const int size = d_format->fft_size();
    const auto bins = d_backward.cleared_input();
    for (int tone = 0; tone < d_format->tones(); ++tone) {
        bins[4 * (d_format->carriers()[tone] & (size - 1))] = d_format->long_training()[tone];
    }
    // Four periods come out, and one is kept.
    const auto periods = d_backward.run();
    std::copy_n(periods.begin(), size, d_forward.cleared_input().begin());
    for (const Sample bin : d_forward.run()) {
        d_matched_filter.push_back(std::conj(bin) / static_cast<float>(size * size));
    }

    // Blackman's window keeps the short training's nearest tone out of the mean.
    for (int n = 0; n < 2 * size; ++n) {
        const double angle = two_pi * (n + 0.5) / (2 * size);
        d_dc_window.push_back(static_cast<float>(
            (0.42 - 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle)) / (0.84 * size)));
    }
    // The taper centres a channel that is shorter than the prefix.
    const int half = d_format->guard_samples() / 2;
    for (int n = -half; n <= half; ++n) {
        d_taper.push_back(1 - 0.3F * static_cast<float>(n * n) / static_cast<float>(half * half));
    }
}

std::optional<Acquirer::Result> Acquirer::acquire(const Antennas& samples, double frequency)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.frequency = frequency;
    measure_levels(samples, 0, result);
    correct(samples, result);

    // The training's long prefix has room for a quarter of a symbol on each side of the paths.
    const int size = d_format->fft_size();
    const int centre = find_paths();
    const int origin = centre - size / 4;
    measure_levels(samples, centre, result);
    correct(samples, result);
    acquisition.frequency += residual_frequency(origin);
    ignore_doubtful_dc(centre, result);
    correct(samples, result);

    estimate_channel(origin, acquisition);
    const double fit = fit_span(acquisition);
    if (!(fit > least_significance)) {
        return std::nullopt;
    }
    result.is_sure = fit > sure_significance;
    acquisition.origin = origin;
    acquisition.delay_spread = delay_spread(acquisition);
    place_window(acquisition);
    return result;
}

/// A mean that noise could explain, or a short training that is partly missing, would only add an
/// error to one tone.
void Acquirer::ignore_doubtful_dc(int start, Result& result) const
{
    const int period = d_format->fft_size() / 4;
    const std::size_t count = d_dc_window.size() - period;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const Repeat repeat = measure_repeat(corrected(antenna, start + period), count, period);
        const double noise =
            (repeat.energy - std::abs(repeat.product)) / static_cast<double>(count);
        const double power = std::norm(Complex(result.dc[antenna]) * result.acquisition.gain);
        if (power < 5 * noise / d_format->fft_size()) {
            result.dc[antenna] = 0;
        }
    }
}

/// DC and gain from the short training, in double precision as the input may have any scale.
void Acquirer::measure_levels(const Antennas& samples, int start, Result& result) const
{
    const int count = count_of(d_dc_window);
    double energy = 0;
    result.dc.clear();
    for (const Sample* antenna : samples) {
        const Sample* training = antenna + start + d_format->fft_size() / 4;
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

void Acquirer::correct(const Antennas& samples, const Result& result)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        Samples& out = d_corrected[antenna];
        dsp::derotate({samples[antenna] - reach_back(), out.size()}, result.dc[antenna],
                      result.acquisition.gain, result.acquisition.frequency, out.data());
    }
}

const Sample* Acquirer::corrected(int antenna, int index) const
{
    return &d_corrected[antenna][reach_back() + index];
}

/// Correlates with the long training, and returns the middle of the prefix-long run of delays
/// that holds the most power.
int Acquirer::find_paths()
{
    const int size = d_format->fft_size();
    const int earliest = earliest_delay();
    const int delays = 2 * size + size / 4 + 1;
    d_profile.assign(delays, 0);
    for (int link = 0; link < d_estimate.rows; ++link) {
        const Sample* first =
            corrected(link % d_antennas, d_format->symbol_start(link / d_antennas) + earliest);
        const auto folded = d_forward.input();
        const int count = delays + size - 1;
        std::transform(first, first + count, first + size, folded.begin(), std::plus{});
        std::fill(folded.begin() + count, folded.end(), Sample{});
        dsp::multiply(d_forward.run(), d_matched_filter.data(), d_backward.input().data());
        const auto response = d_backward.run();
        for (int delay = 0; delay < delays; ++delay) {
            d_profile[delay] += std::norm(response[delay]);
        }
    }
    const int runs = delays - count_of(d_taper) + 1;
    std::vector<float> scores(runs);
    for (int tap = 0; tap < count_of(d_taper); ++tap) {
        const float weight = d_taper[tap];
        for (int run = 0; run < runs; ++run) {
            scores[run] += weight * d_profile[run + tap];
        }
    }
    const auto best = std::max_element(scores.begin(), scores.end()) - scores.begin();
    return earliest + static_cast<int>(best) + count_of(d_taper) / 2;
}

/// From everything that repeats after a whole symbol, but for the start, where gains settle.
double Acquirer::residual_frequency(int origin) const
{
    const int size = d_format->fft_size();
    Repeat in_short;
    Repeat in_long;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        in_short += measure_repeat(corrected(antenna, origin + 3 * size / 4), 3 * size / 4, size);
        for (int slot = 0; slot < d_format->code().slots(); ++slot) {
            in_long += measure_repeat(corrected(antenna, origin + d_format->symbol_start(slot)),
                                      size, size);
        }
    }
    const bool short_is_whole = 1 - in_short.coherence() < 2 * (1 - in_long.coherence());
    return std::arg(in_long.product + (short_is_whole ? in_short.product : Sample{})) /
           (two_pi * size);
}

/// The two training symbols' sum gives the channel, and their difference the noise.
void Acquirer::estimate_channel(int origin, Acquisition& acquisition)
{
    float power = 0;
    float noise = 0;
    for (int link = 0; link < d_estimate.rows; ++link) {
        const Sample* first =
            corrected(link % d_antennas, origin + d_format->symbol_start(link / d_antennas));
        d_demodulator.transform(first, d_first.data());
        d_demodulator.transform(first + d_format->fft_size(), d_second.data());
        for (int tone = 0; tone < d_format->tones(); ++tone) {
            const Sample mean = 0.5F * (d_first[tone] + d_second[tone]);
            d_estimate.set(link, tone, mean * d_format->long_training()[tone]);
            power += std::norm(mean);
            noise += 0.5F * std::norm(d_first[tone] - d_second[tone]);
        }
    }
    const auto count = static_cast<float>(d_estimate.rows * d_format->tones());
    acquisition.power = power / count;
    acquisition.noise = noise / count;
}

/// Also takes the noise out of `power`, and returns the significance of the fit.
double Acquirer::fit_span(Acquisition& acquisition)
{
    const float total = acquisition.power;
    if (!(total > 1e-12F && total < 1e12F && acquisition.noise < 1e12F)) {
        return 0;
    }
    const float noise = std::max(acquisition.noise / 2, span_noise_share * total);
    const float power = std::max(total - noise, total / 4);
    const int unit = delay_unit(*d_format);
    const int middle = d_format->fft_size() / 4;
    const int reach = round_up(7 * d_format->guard_samples() / 8, unit);
    const dsp::DelaySpan span =
        d_spans.narrow({middle - reach, middle + reach}, d_estimate, power, noise);

    const auto fit =
        d_spans.fit(d_spans.subspace(span.width()), span.centre(), d_estimate, power, noise);
    const auto tones = static_cast<float>(d_format->tones());
    const auto links = static_cast<float>(d_estimate.rows);
    const float share = fit.kept_power / (total * tones * links);

    // What the span leaves unexplained is noise too, and doubles what is known of its level.
    const float unexplained = 2 * std::max(1 - share, 0.0F) * total * tones;
    const float pooled = (acquisition.noise * tones + unexplained) / (2 * tones - fit.dimensions);
    const bool span_saw_all_noise = noise > span_noise_share * total;
    acquisition.noise =
        std::max(span_saw_all_noise ? pooled : acquisition.noise, least_noise_share * power);
    acquisition.power = power;
    acquisition.span = span;
    return dsp::significance(share, fit.dimensions * links, tones * links);
}

/// From the matched filter's power over the span, above that of the noise.
float Acquirer::delay_spread(const Acquisition& acquisition) const
{
    const int offset = static_cast<int>(acquisition.origin) - earliest_delay();
    const auto total = std::accumulate(d_profile.begin(), d_profile.end(), 0.0F);
    const float floor = total / static_cast<float>(d_profile.size()) * acquisition.noise /
                        (acquisition.noise + 2 * acquisition.power);
    std::array<float, 3> moments{};
    for (int delay = acquisition.span.first; delay <= acquisition.span.last; ++delay) {
        const float power = std::max(
            d_profile[std::clamp(offset + delay, 0, count_of(d_profile) - 1)] - floor, 1e-20F);
        const auto late = static_cast<float>(delay - acquisition.span.first);
        moments = {moments[0] + power, moments[1] + power * late, moments[2] + power * late * late};
    }
    const float mean = moments[1] / moments[0];
    return std::sqrt(std::max(0.0F, moments[2] / moments[0] - mean * mean));
}

/// Shares the prefix's spare samples between both ends of the span.
void Acquirer::place_window(Acquisition& acquisition) const
{
    dsp::DelaySpan& span = acquisition.span;
    const int spare = d_format->guard_samples() - span.width();
    // A span longer than the prefix keeps its strongest part, which lies around the middle.
    const int strongest = d_format->fft_size() / 4 - d_format->guard_samples() / 2;
    const int shift =
        spare >= 0 ? span.first - spare / 2 : std::clamp(strongest, span.first, span.first - spare);
    acquisition.origin += shift;
    span = {span.first - shift, span.last - shift};
}

} // namespace gr::kofdm::phy
