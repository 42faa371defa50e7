#include "phy/training_acquirer.h"

#include "dsp/significance.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {
namespace {

/// Noise passes this correlation about once in 10⁵ samples; a preamble at −3 dB mostly does.
/// It falls with the root of the samples in the window, as long as a weak tone stays below it.
constexpr double idle_threshold = 0.27;

/// A frame's data, coloured by the channel, would pass the lower threshold too often.
constexpr double busy_threshold = 0.42;

/// Noise alone fits the long training with significance s once in about eˢ tries. A header is worth
/// reading above the first value; above the second, its failure is worth reporting.
constexpr double least_significance = 5;
constexpr double sure_significance = 14;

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

TrainingAcquirer::TrainingAcquirer(const FormatPointer& format, int antennas)
    : Acquirer(format, antennas, format->carriers()), d_period(format->fft_size() / 4),
      d_idle_threshold(idle_threshold /
                       std::min(std::sqrt(antennas * format->fft_size() / 64.0), 2.0)),
      d_forward(4 * format->fft_size()), d_backward(4 * format->fft_size()),
      d_first(format->tones()), d_second(format->tones())
{
    const int size = d_format->fft_size();
    const auto bins = d_backward.cleared_input();
    for (int tone = 0; tone < d_format->tones(); ++tone) {
        bins[dsp::bin_of(4 * d_format->carriers()[tone], 4 * size)] =
            d_format->long_training()[tone];
    }
    // Four periods come out, and one is kept.
    const auto periods = d_backward.run();
    std::copy_n(periods.begin(), size, d_forward.cleared_input().begin());
    for (const Sample bin : d_forward.run()) {
        d_matched_filter.push_back(std::conj(bin) / static_cast<float>(size * size));
    }
}

std::optional<Acquirer::Guess> TrainingAcquirer::detect(const dsp::PeriodSums& sums, Place place)
{
    const double threshold = place == Place::open ? d_idle_threshold : busy_threshold;
    const auto peak = d_detector.add(sums, place == Place::preamble ? 2 : threshold);
    if (!peak) {
        return std::nullopt;
    }
    return Guess{peak->first_period * d_period - d_period / 2, peak->turn / d_period};
}

/// The short training cannot tell offsets apart that differ by four carriers.
std::vector<double> TrainingAcquirer::frequencies(const Antennas& /*samples*/, double guess)
{
    const double alias = std::copysign(1.0 / d_period, guess);
    std::vector trials{guess, guess - alias, guess + alias};
    std::erase_if(trials, [this](double frequency) {
        return std::abs(frequency) * d_format->fft_size() > d_format->offset_range();
    });
    return trials;
}

std::optional<Acquirer::Result> TrainingAcquirer::acquire(const Antennas& samples, double frequency)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.frequency = frequency;
    measure_levels(samples, d_period, result);
    correct(samples, result);

    // The training's long prefix has room for a quarter of a symbol on each side of the paths.
    const int centre = find_paths();
    const int origin = centre - d_period;
    measure_levels(samples, centre + d_period, result);
    correct(samples, result);
    acquisition.frequency += residual_frequency(origin);
    ignore_doubtful_dc(centre, result);
    correct(samples, result);

    estimate_channel(origin, acquisition);
    const double significance = fit(acquisition);
    if (!(significance > least_significance)) {
        return std::nullopt;
    }
    result.is_sure = significance > sure_significance;
    acquisition.origin = origin;
    acquisition.delay_spread = delay_spread(acquisition, origin - earliest_delay());
    place_window(acquisition, d_period);
    return result;
}

/// A mean that noise could explain, or a short training that is partly missing, would only add an
/// error to one tone.
void TrainingAcquirer::ignore_doubtful_dc(int start, Result& result) const
{
    const std::size_t count = 2 * d_format->fft_size() - d_period;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const Repeat repeat = measure_repeat(corrected(antenna, start + d_period), count, d_period);
        const double noise =
            (repeat.energy - std::abs(repeat.product)) / static_cast<double>(count);
        const double power = std::norm(Complex(result.dc[antenna]) * result.acquisition.gain);
        if (power < 5 * noise / d_format->fft_size()) {
            result.dc[antenna] = 0;
        }
    }
}

/// Correlates with the long training, and returns the middle of the prefix-long run of delays
/// that holds the most power.
int TrainingAcquirer::find_paths()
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
    return earliest + strongest_run().middle;
}

/// From everything that repeats after a whole symbol, but for the start, where gains settle.
double TrainingAcquirer::residual_frequency(int origin) const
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
void TrainingAcquirer::estimate_channel(int origin, Acquisition& acquisition)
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
double TrainingAcquirer::fit(Acquisition& acquisition)
{
    const float total = acquisition.power;
    if (!(total > 1e-12F && total < 1e12F && acquisition.noise < 1e12F)) {
        return 0;
    }
    const float noise = std::max(acquisition.noise / 2, span_noise_share * total);
    const float power = std::max(total - noise, total / 4);
    const dsp::DelaySpan span = fit_span(d_period, power, noise);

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

} // namespace gr::kofdm::phy
