#include "sync/ltf_acquirer.h"

#include "numeric/sample_kernels.h"
#include "sync/cfo.h"
#include "sync/significance.h"

#include <algorithm>
#include <cmath>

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

} // namespace

LtfAcquirer::LtfAcquirer(const Numerology& numerology, const Preamble& preamble, int antennas)
    : Acquirer(numerology, preamble, antennas, numerology.band()),
      d_period(numerology.fft_size() / 4),
      d_idle_threshold(idle_threshold /
                       std::min(std::sqrt(antennas * numerology.fft_size() / 64.0), 2.0)),
      d_forward(4 * numerology.fft_size()), d_backward(4 * numerology.fft_size()),
      d_first(numerology.subcarriers()), d_second(numerology.subcarriers())
{
    const int size = d_numerology.fft_size();
    const auto bins = d_backward.cleared_input();
    for (int subcarrier = 0; subcarrier < d_numerology.subcarriers(); ++subcarrier) {
        bins[bin_of(4 * d_numerology.band()[subcarrier], 4 * size)] = ltf_sign(subcarrier);
    }
    // Four periods come out, and one is kept.
    const auto periods = d_backward.run();
    std::copy_n(periods.begin(), size, d_forward.cleared_input().begin());
    for (const Sample bin : d_forward.run()) {
        d_matched_filter.push_back(std::conj(bin) / static_cast<float>(size * size));
    }
}

std::optional<Acquirer::Guess> LtfAcquirer::detect(const PeriodSums& sums, Place place)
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

std::optional<Acquirer::Result> LtfAcquirer::acquire(const Antennas& samples, double cfo)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.cfo = cfo;
    measure_levels(samples, d_period, result);
    correct(samples, result);

    // The training's long prefix has room for a quarter of a symbol on each side of the paths.
    const int centre = find_paths();
    const int origin = centre - d_period;
    measure_levels(samples, centre + d_period, result);
    correct(samples, result);
    acquisition.cfo += residual_cfo(origin);
    ignore_weak_dc(centre, result);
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
double LtfAcquirer::residual_cfo(int origin) const
{
    const int size = d_numerology.fft_size();
    Repeat in_stf;
    Repeat in_ltf;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        in_stf += measure_repeat(corrected(antenna, origin + 3 * size / 4), 3 * size / 4, size);
        for (int slot = 0; slot < d_numerology.code().slots(); ++slot) {
            in_ltf += measure_repeat(corrected(antenna, origin + d_preamble.symbol_starts[slot]),
                                     size, size);
        }
    }
    return cfo_from_training(in_stf, in_ltf, size);
}

/// The two training symbols' sum gives the channel, and their difference the noise.
void LtfAcquirer::estimate_channel(int origin, Acquisition& acquisition)
{
    float power = 0;
    float noise = 0;
    for (int link = 0; link < d_estimate.rows; ++link) {
        const Sample* first =
            corrected(link % d_antennas, origin + d_preamble.symbol_starts[link / d_antennas]);
        d_demodulator.demodulate(first, d_first.data());
        d_demodulator.demodulate(first + d_numerology.fft_size(), d_second.data());
        for (int subcarrier = 0; subcarrier < d_numerology.subcarriers(); ++subcarrier) {
            const Sample mean = 0.5F * (d_first[subcarrier] + d_second[subcarrier]);
            d_estimate.set(link, subcarrier, mean * ltf_sign(subcarrier));
            power += std::norm(mean);
            noise += 0.5F * std::norm(d_first[subcarrier] - d_second[subcarrier]);
        }
    }
    const auto count = static_cast<float>(d_estimate.rows * d_numerology.subcarriers());
    acquisition.power = power / count;
    acquisition.noise = noise / count;
}

/// Also takes the noise out of `power`, and returns the significance of the fit.
double LtfAcquirer::fit(Acquisition& acquisition)
{
    const float total = acquisition.power;
    if (!(total > 1e-12F && total < 1e12F && acquisition.noise < 1e12F)) {
        return 0;
    }
    const float noise = std::max(acquisition.noise / 2, span_noise_share * total);
    const float power = std::max(total - noise, total / 4);
    const DelaySpan span = fit_span(d_period, power, noise);

    const auto fit =
        d_spans.fit(d_spans.subspace(span.width()), span.centre(), d_estimate, power, noise);
    const auto subcarriers = static_cast<float>(d_numerology.subcarriers());
    const auto links = static_cast<float>(d_estimate.rows);
    const float share = fit.kept_power / (total * subcarriers * links);

    // What the span leaves unexplained is noise too, and doubles what is known of its level.
    const float unexplained = 2 * std::max(1 - share, 0.0F) * total * subcarriers;
    const float pooled =
        (acquisition.noise * subcarriers + unexplained) / (2 * subcarriers - fit.dimensions);
    const bool span_saw_all_noise = noise > span_noise_share * total;
    acquisition.noise =
        std::max(span_saw_all_noise ? pooled : acquisition.noise, least_noise_share * power);
    acquisition.power = power;
    acquisition.span = span;
    return significance(share, fit.dimensions * links, subcarriers * links);
}

} // namespace gr::kofdm
