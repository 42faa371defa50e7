#include "sync/ltf_acquirer.h"

#include "numeric/sample_kernels.h"
#include "sync/cfo.h"
#include "sync/significance.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

/// Noise passes this correlation about once in 10⁵ samples; a preamble at −3 dB mostly does.
/// It falls with the root of the samples in the window, as long as a weak tone stays below it.
constexpr double idle_threshold = 0.27;

/// A frame's data, coloured by the channel, would pass the lower threshold too often.
constexpr double busy_threshold = 0.42;

/// Noise alone fits the LTF with significance s once in about eˢ tries. A header is worth
/// reading above the first value; above the second, its failure is worth reporting.
constexpr double least_significance = 5;
constexpr double sure_significance = 14;

/// In subcarriers: what the STF shows without doubt, and a little more, where noise wraps a CFO.
constexpr double usual_cfo = 2.2;

/// A larger CFO is rare, so it needs e⁴ times the evidence. That leaves false frames as rare.
constexpr double alias_penalty = 4;

/// Noise passes for an echo in about one search of 10³, and only odd spans are searched.
constexpr double echo_significance = 9;

double idle_threshold_of(const Numerology& numerology, int antennas)
{
    return idle_threshold / std::min(std::sqrt(antennas * numerology.fft_size() / 64.0), 2.0);
}

} // namespace

LtfAcquirer::LtfAcquirer(const Numerology& numerology, const Preamble& preamble, int antennas)
    : OfdmAcquirer(numerology, preamble, antennas, numerology.band()),
      d_period(numerology.fft_size() / 4),
      d_idle_threshold(idle_threshold_of(numerology, antennas)),
      d_detector(antennas, d_idle_threshold / idle_threshold_of(numerology, 1)),
      d_forward(4 * numerology.fft_size()), d_backward(4 * numerology.fft_size()),
      d_first(numerology.subcarriers()), d_second(numerology.subcarriers())
{
    const int size = d_numerology.fft_size();
    const auto bins = d_backward.cleared_input();
    for (int subcarrier = 0; subcarrier < d_numerology.subcarriers(); ++subcarrier) {
        const int fft_index = d_numerology.band()[subcarrier];
        const Sample turn = fft_index > 0 && d_numerology.turns_upper_half() ? Sample{0, 1} : 1;
        bins[bin_of(4 * fft_index, 4 * size)] = turn * ltf_sign(subcarrier);
    }
    // Four periods come out, and one is kept.
    const auto periods = d_backward.run();
    std::copy_n(periods.begin(), size, d_forward.cleared_input().begin());
    for (const Sample bin : d_forward.run()) {
        d_matched_filter.push_back(std::conj(bin) / static_cast<float>(size * size));
    }
}

std::optional<Acquirer::Guess> LtfAcquirer::detect(std::span<const PeriodSums> sums, Place place)
{
    const double threshold = place == Place::open ? d_idle_threshold : busy_threshold;
    const auto peak = d_detector.add(sums, place == Place::preamble ? 2 : threshold);
    if (!peak) {
        return std::nullopt;
    }
    return Guess{peak->first_period * d_period - d_period / 2, peak->turn / d_period};
}

/// The STF cannot tell CFOs apart that differ by four subcarriers.
std::vector<double> LtfAcquirer::cfo_candidates(const Antennas& /*samples*/, double guess)
{
    return cfo_aliases(guess, d_period, d_preamble.cfo_range / d_numerology.fft_size());
}

double LtfAcquirer::own_cfo(const Sample* samples, double /*guess*/) const
{
    std::array<PeriodSums, StfDetector::window - 1> sums{};
    add_period_sums(samples + 3 * d_period / 2, d_period, d_period, sums);
    Complex product;
    for (const PeriodSums& period : sums) {
        product += period.product;
    }
    return std::arg(product) / (two_pi * d_period);
}

std::optional<Acquirer::Result> LtfAcquirer::acquire(const Antennas& samples, double cfo)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.cfo = cfo;
    measure_levels(samples, d_period, result);
    correct(samples, result);

    // The training's long prefix has room for a quarter of a symbol on each side of the paths.
    const int centre = find_paths();
    int origin = centre - d_period;
    measure_levels(samples, centre + d_period, result);
    correct(samples, result);
    refine_cfo(origin, acquisition);
    ignore_weak_dc(centre, result);
    correct(samples, result);

    estimate_channel(origin, result);
    if (!(d_total > 1e-12F && d_total < 1e12F && d_difference < 1e12F)) {
        return std::nullopt;
    }
    acquisition.span = fit_span(d_period, acquisition.power, estimate_noise());
    judge_span(result);
    const bool is_wide = acquisition.span.width() > d_numerology.guard_samples();
    if (acquisition.is_disturbed || (is_wide && result.significance > least_significance)) {
        fit_odd_span(origin, result);
    }
    result.significance -= std::abs(cfo) * d_numerology.fft_size() > usual_cfo ? alias_penalty : 0;
    if (!(result.significance > least_significance)) {
        return std::nullopt;
    }
    acquisition.is_sure = result.significance > sure_significance;
    acquisition.origin = origin;
    place_window(acquisition, origin - earliest_delay());
    return result;
}

/// A mean that noise could explain, or a STF that is partly missing, would only add an
/// error to one subcarrier.
void LtfAcquirer::ignore_weak_dc(int start, Result& result) const
{
    const std::size_t count = 2 * d_numerology.fft_size() - d_period;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const Repeat repeat = measure_repeat(corrected(antenna, start + d_period), count, d_period);
        const double noise =
            (repeat.energy - std::abs(repeat.product)) / static_cast<double>(count);
        const double power = std::norm(Complex(result.dc[antenna]) * result.acquisition.gain);
        if (power < 5 * noise / d_numerology.fft_size()) {
            result.dc[antenna] = 0;
        }
    }
}

/// Correlates with the LTF, and returns the middle of the prefix-long run of delays
/// that holds the most power.
int LtfAcquirer::find_paths()
{
    const int size = d_numerology.fft_size();
    const int earliest = earliest_delay();
    const int delays = 2 * size + size / 4 + 1;
    d_profile.assign(delays, 0);
    for (int link = 0; link < d_estimate.rows; ++link) {
        const Sample* first =
            corrected(link % d_antennas, d_preamble.symbol_starts[link / d_antennas] + earliest);
        const auto folded = d_forward.input();
        const int count = delays + size - 1;
        std::transform(first, first + count, first + size, folded.begin(), std::plus{});
        std::fill(folded.begin() + count, folded.end(), Sample{});
        multiply(d_forward.run(), d_matched_filter.data(), d_backward.input().data());
        const auto response = d_backward.run();
        for (int delay = 0; delay < delays; ++delay) {
            d_profile[delay] += std::norm(response[delay]);
        }
    }
    return earliest + strongest_run().middle;
}

/// From everything that repeats after a whole symbol, but for the start, where gains settle.
void LtfAcquirer::refine_cfo(int origin, Acquisition& acquisition) const
{
    const int size = d_numerology.fft_size();
    std::array<Repeat, max_antennas> repeats{};
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        Repeat& own = repeats[antenna];
        for (int slot = 0; slot < d_numerology.code().slots(); ++slot) {
            own += measure_repeat(corrected(antenna, origin + d_preamble.symbol_starts[slot]), size,
                                  size);
        }
        // An STF that repeats much worse than the LTF is partly missing.
        const Repeat stf =
            measure_repeat(corrected(antenna, origin + 3 * size / 4), 3 * size / 4, size);
        own += 1 - stf.coherence() < 2 * (1 - own.coherence()) ? stf : Repeat{};
    }
    add_residual_cfos(std::span(repeats).first(d_antennas), size, acquisition);
}

/// The two training symbols' sum gives the channel, and their difference the noise.
void LtfAcquirer::estimate_channel(int origin, Result& result)
{
    const auto values =
        static_cast<float>(d_numerology.code().slots() * d_numerology.subcarriers());
    Levels power{};
    Levels noise{};
    float squares = 0;
    for (int link = 0; link < d_estimate.rows; ++link) {
        const int antenna = link % d_antennas;
        const Sample* first =
            corrected(antenna, origin + d_preamble.symbol_starts[link / d_antennas]);
        d_demodulator.demodulate(first, d_first.data());
        d_demodulator.demodulate(first + d_numerology.fft_size(), d_second.data());
        float sums = 0;
        float differences = 0;
        for (int subcarrier = 0; subcarrier < d_numerology.subcarriers(); ++subcarrier) {
            const Sample mean = 0.5F * (d_first[subcarrier] + d_second[subcarrier]);
            d_estimate.set(link, subcarrier, mean * ltf_sign(subcarrier));
            sums += std::norm(mean);
            squares += std::norm(mean) * std::norm(mean);
            differences += 0.5F * std::norm(d_first[subcarrier] - d_second[subcarrier]);
        }
        power[antenna] += (sums - differences / 2) / values;
        noise[antenna] += differences / values;
    }
    const auto antennas = static_cast<float>(d_antennas);
    d_difference = std::reduce(noise.begin(), noise.end()) / antennas;
    d_total = std::reduce(power.begin(), power.end()) / antennas + d_difference / 2;
    // White noise has a mean square power of twice the squared mean.
    d_filled_share = std::min(3 * d_total * d_total * values * antennas / squares, 1.0F);
    result.acquisition.power = std::max(d_total - estimate_noise(), d_total / 4);
    compare_antennas(power, noise, values, result);
}

float LtfAcquirer::estimate_noise() const
{
    return std::max(d_difference / 2, span_noise_share * d_total);
}

/// Measures the noise and the significance, and whether the span explains the LTF.
void LtfAcquirer::judge_span(Result& result)
{
    Acquisition& acquisition = result.acquisition;
    const DelaySpan span = acquisition.span;
    const auto fit = d_spans.fit(d_spans.subspace(span.width()), span.centre(), d_estimate,
                                 acquisition.power, estimate_noise());
    const auto subcarriers = static_cast<float>(d_numerology.subcarriers());
    const auto links = static_cast<float>(d_estimate.rows);
    const float share = fit.kept_power / (d_total * subcarriers * links);
    result.significance =
        d_filled_share * significance(share, fit.dimensions * links, subcarriers * links);

    // What the span leaves unexplained is noise too, and doubles what is known of its level.
    const float unexplained = 2 * std::max(1 - share, 0.0F) * d_total * subcarriers;
    const float pooled =
        (d_difference * subcarriers + unexplained) / (2 * subcarriers - fit.dimensions);
    // White noise passes this about once in 2,000 preambles.
    const float chance = std::pow(chance_ratio(subcarriers * links, subcarriers * links), 0.75F);
    acquisition.is_disturbed = unexplained > 2 * estimate_noise() * subcarriers * chance;
    const bool span_saw_all_noise = d_difference / 2 > span_noise_share * d_total;
    acquisition.noise =
        std::max(span_saw_all_noise || acquisition.is_disturbed ? pooled : d_difference,
                 least_noise_share * acquisition.power);
}

/// The likeliest span within `widest`, with what it leaves unexplained counted as noise.
DelaySpans::Explanation LtfAcquirer::narrowed(DelaySpan widest, float power)
{
    auto found = d_spans.explain(widest, d_estimate, power, estimate_noise());
    for (int round = 0; round < 3; ++round) {
        const DelaySpan span = d_spans.narrow(found.span, d_estimate, power, found.noise);
        found = d_spans.explain(span, d_estimate, power, estimate_noise());
    }
    return found;
}

/// A span that is wide, or leaves too much unexplained, may have missed a long echo. Or it has
/// grown to explain what repeats like a channel but is none: a tone, or the transmitter's IQ image.
void LtfAcquirer::fit_odd_span(int& origin, Result& result)
{
    Acquisition& acquisition = result.acquisition;
    const int reach = span_reach(d_numerology);
    auto best = narrowed({d_period - reach, d_period + reach}, acquisition.power);
    // The matched filter shows a path a symbol earlier with 9/16 of its power, and a symbol later
    // with 1/4.
    const auto is_earlier = [&](int early) {
        const auto matched = [&](int delay) {
            const int index =
                std::clamp(origin - earliest_delay() + delay, 1, count_of(d_profile) - 2);
            return d_profile[index - 1] + d_profile[index] + d_profile[index + 1];
        };
        return matched(early) > 1.5F * matched(early + d_numerology.fft_size());
    };
    for (int echo = 0; echo < most_echoes; ++echo) {
        auto wider =
            d_echoes.widen(best, d_estimate, acquisition.power, is_earlier, echo_significance);
        if (!wider) {
            break;
        }
        // The LTF's prefix covers the most of a long span that lies at its middle.
        if (wider->first < 0 || wider->last > 2 * d_period) {
            const int shift = std::clamp(static_cast<int>(wider->centre()) - d_period,
                                         -reach_back() - origin, d_numerology.fft_size() - origin);
            origin += shift;
            wider = {wider->first - shift, wider->last - shift};
            estimate_channel(origin, result);
        }
        best = d_spans.explain(*wider, d_estimate, acquisition.power, estimate_noise());
    }
    // An end moves in only as far as the noise of the two symbols' difference could explain.
    acquisition.span = d_spans.narrow(best.span, d_estimate, acquisition.power, estimate_noise());
    const double first_significance = result.significance;
    judge_span(result);
    result.significance = std::max(result.significance, first_significance);
}

} // namespace gr::kofdm
