#include "sync/sync_word_acquirer.h"

#include "numeric/sample_kernels.h"
#include "sync/cfo.h"
#include "sync/significance.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace gr::kofdm {
namespace {

/// Higher than for a LTF, as the detector has chosen samples that fit half of the test.
constexpr double least_significance = 10;
constexpr double sure_significance = 25;

/// The filter that parts the channel from the noise lets through what matters at this ratio.
constexpr float filter_snr = 1e5;

/// An echo is looked for if so much is unexplained, over the signal. Less disturbs not even 8-PSK.
constexpr float least_echo_share = 2e-3F;

/// That is so in most frames, so noise must hardly ever pass for one.
constexpr double echo_significance = 18;

/// CFOs up to so many pairs of subcarriers are all tried.
constexpr int near_aliases = 4;

Acquirer::Repetition repetition_of(const Numerology& numerology)
{
    const int period = std::max(numerology.fft_size() / 64, 1) * 8;
    const int run = (numerology.fft_size() + numerology.guard_samples()) / 2;
    return {period, numerology.fft_size() / 2, run / period * period};
}

/// Noise passes it about once in 10⁵ periods.
double threshold_of(const Acquirer::Repetition& repetition, int antennas)
{
    const int values = antennas * (repetition.window - repetition.window / repetition.period);
    return std::max(std::sqrt(1 - std::exp(-11.5 / (values - 1))), 0.4);
}

std::vector<int> trained_band(const Numerology& numerology, const Preamble& preamble)
{
    std::vector<int> band;
    for (const int subcarrier : preamble.trained_subcarriers()) {
        band.push_back(numerology.band()[subcarrier]);
    }
    return band;
}

float energy_of(std::span<const Sample> values)
{
    return inner_product(values, values.data()).real();
}

} // namespace

SyncWordAcquirer::SyncWordAcquirer(const Numerology& numerology, const Preamble& preamble,
                                   int antennas)
    : OfdmAcquirer(numerology, preamble, antennas, trained_band(numerology, preamble)),
      d_repetition(repetition_of(numerology)),
      d_detector(d_repetition.window / d_repetition.period,
                 (d_repetition.lag + d_repetition.period / 2) / d_repetition.period, antennas,
                 threshold_of(d_repetition, antennas) / threshold_of(d_repetition, 1)),
      d_threshold(threshold_of(d_repetition, antennas)), d_forward(numerology.fft_size()),
      d_backward(numerology.fft_size()), d_words(preamble.values),
      d_trained(preamble.trained_subcarriers()), d_weights(preamble.steps * d_trained.size()),
      d_subcarriers(antennas * d_words.size())
{
    d_spans.subspace(numerology.longest_echo());
    const int subcarriers = numerology.subcarriers();
    for (int index = 0; index < count_of(d_trained); ++index) {
        const int subcarrier = d_trained[index];
        float energy = 0;
        for (int word = 0; word < preamble.steps; ++word) {
            energy += std::norm(d_words[word * subcarriers + subcarrier]);
        }
        for (int word = 0; word < preamble.steps; ++word) {
            d_weights[word * d_trained.size() + index] =
                std::conj(d_words[word * subcarriers + subcarrier]) / energy;
        }
        d_noise_gain += 1 / (energy * static_cast<float>(d_trained.size()));
        if (d_words[subcarrier] != Sample{} && numerology.band()[subcarrier] % 2 != 0) {
            d_half_sign = -1;
        }
    }
}

std::optional<Acquirer::Guess> SyncWordAcquirer::detect(std::span<const PeriodSums> sums,
                                                        Place place)
{
    const auto peak = d_detector.add(sums, place == Place::preamble ? 1e6 : d_threshold);
    if (!peak) {
        return std::nullopt;
    }
    // The window lies in the middle of the second half and the prefix's length before it.
    const auto [period, lag, window] = d_repetition;
    const double turn = std::remainder(peak->turn + (d_half_sign < 0 ? 0.5 : 0), 1.0);
    return Guess{peak->first_period * period - lag -
                     (lag + d_numerology.guard_samples() - window) / 2,
                 turn / lag};
}

/// The halves cannot tell CFOs apart that differ by two subcarriers, but only the right one gathers
/// the words' power at a few delays. One word alone shows that less clearly.
std::vector<double> SyncWordAcquirer::cfo_candidates(const Antennas& samples, double guess)
{
    Result trial;
    measure_levels(samples, d_numerology.guard_samples(), trial);
    std::multimap<float, double, std::greater<>> by_power;
    for (const int alias : likely_aliases(samples, guess, trial)) {
        trial.acquisition.cfo = guess + static_cast<double>(alias) / d_repetition.lag;
        correct(samples, trial);
        demodulate(-middle());
        profile_channel();
        if (const float power = strongest_run().power; power > 0) {
            by_power.emplace(power, trial.acquisition.cfo);
        }
    }
    std::vector<double> best;
    for (const auto& [power, cfo] : by_power) {
        best.push_back(cfo);
    }
    best.resize(std::min<std::size_t>(best.size(), d_preamble.steps == 1 ? 5 : 2));
    return best;
}

/// All that are near. Of those further out, only the few under which neighbouring subcarriers of
/// the first word differ as they were sent, which one FFT shows.
std::vector<int> SyncWordAcquirer::likely_aliases(const Antennas& samples, double guess,
                                                  Result& trial)
{
    const auto reach = static_cast<int>(d_preamble.cfo_range + 1) / 2;
    std::vector<int> aliases(2 * std::min(reach, near_aliases) + 1);
    std::iota(aliases.begin(), aliases.end(), -std::min(reach, near_aliases));
    if (reach <= near_aliases) {
        return aliases;
    }
    trial.acquisition.cfo = guess;
    correct(samples, trial);
    const int size = d_numerology.fft_size();
    Samples changes(size);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        std::copy_n(corrected(antenna, d_preamble.symbol_starts[0] - middle()), size,
                    d_forward.input().begin());
        const auto bins = d_forward.run();
        for (int bin = 0; bin < size; ++bin) {
            changes[bin] += bins[(bin + 2) % size] * std::conj(bins[bin]);
        }
    }
    const auto band = d_numerology.band();
    Samples word(size);
    for (int subcarrier = 0; subcarrier < count_of(band); ++subcarrier) {
        word[bin_of(band[subcarrier], size)] = d_words[subcarrier];
    }
    Samples sent(2 * word.size());
    for (int bin = 0; bin < size; ++bin) {
        sent[bin] = sent[bin + size] = word[(bin + 2) % size] * std::conj(word[bin]);
    }
    std::multimap<float, int, std::greater<>> by_match;
    for (int alias = -reach; alias <= reach; ++alias) {
        const float match = std::norm(inner_product(changes, &sent[bin_of(-2 * alias, size)]));
        if (std::abs(alias) > near_aliases && match > 0) {
            by_match.emplace(match, alias);
        }
    }
    for (const auto& [match, alias] : by_match) {
        aliases.push_back(alias);
    }
    aliases.resize(std::min<std::size_t>(aliases.size(), 2 * near_aliases + 4));
    return aliases;
}

std::optional<Acquirer::Result> SyncWordAcquirer::acquire(const Antennas& samples, double cfo)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.cfo = cfo;
    measure_levels(samples, d_numerology.guard_samples(), result);
    correct(samples, result);
    demodulate(-middle());
    const int earliest = profile_channel();
    int origin = bounded(earliest + strongest_run().middle - 2 * middle());

    // A weak path may turn out to lie outside the first window, and so call for a second.
    for (int round = 0; round < 2; ++round) {
        refine_cfo(samples, origin, acquisition);
        correct(samples, result);
        refine_dc(origin, result);
        correct(samples, result);
        const int offset = fit(origin, result);
        if (!(result.significance > least_significance)) {
            return std::nullopt;
        }
        acquisition.is_sure = result.significance > sure_significance;
        const bool is_inside =
            acquisition.span.first >= 0 && acquisition.span.last <= d_numerology.guard_samples();
        acquisition.origin = origin;
        place_window(acquisition, offset);
        origin = bounded(static_cast<int>(acquisition.origin));
        if (is_inside) {
            break;
        }
    }
    return result;
}

int SyncWordAcquirer::bounded(int origin) const
{
    return std::clamp(origin, -reach_back(), d_numerology.fft_size());
}

void SyncWordAcquirer::demodulate(int origin)
{
    Sample* row = d_subcarriers.data();
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        for (int word = 0; word < d_preamble.steps; ++word, row += d_numerology.subcarriers()) {
            d_demodulator.demodulate(corrected(antenna, origin + d_preamble.symbol_starts[word]),
                                     row);
        }
    }
}

void SyncWordAcquirer::estimate_channel()
{
    const int trained = count_of(d_trained);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const Sample* words = &d_subcarriers[antenna * d_words.size()];
        for (int index = 0; index < trained; ++index) {
            Sample sum;
            for (int word = 0; word < d_preamble.steps; ++word) {
                sum += d_weights[word * trained + index] *
                       words[word * d_numerology.subcarriers() + d_trained[index]];
            }
            d_estimate.set(antenna, index, sum);
        }
    }
}

/// Estimates the channel and its power at each delay. Returns the profile's first delay.
int SyncWordAcquirer::profile_channel()
{
    // On alternate subcarriers alone, delays repeat after half a symbol.
    const int size = d_numerology.fft_size();
    const int delays = d_preamble.steps == 1 ? size / 2 + d_numerology.longest_echo() - 1 : size;
    const int earliest = middle() - delays / 2;
    estimate_channel();
    d_profile.assign(delays, 0);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const auto bins = d_backward.cleared_input();
        for (int index = 0; index < count_of(d_trained); ++index) {
            bins[bin_of(d_numerology.band()[d_trained[index]], size)] =
                d_estimate.at(antenna, index);
        }
        const auto response = d_backward.run();
        for (int index = 0; index < delays; ++index) {
            d_profile[index] += std::norm(response[bin_of(earliest + index, size)]);
        }
    }
    return earliest;
}

void SyncWordAcquirer::refine_cfo(const Antennas& samples, int origin,
                                  Acquisition& acquisition) const
{
    std::array<Repeat, max_antennas> repeats{};
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        repeats[antenna] = repeat_of_halves(samples[antenna] + origin + d_preamble.symbol_starts[0],
                                            d_repetition.lag, d_half_sign,
                                            acquisition.cfo_of(antenna), acquisition.gain);
    }
    add_residual_cfos(std::span(repeats).first(d_antennas), d_repetition.lag, acquisition);
}

/// Leaves in `d_subcarriers` what no channel within the prefix explains. Returns the dimensions
/// taken.
float SyncWordAcquirer::remove_channel()
{
    estimate_channel();
    Subspace& subspace = d_spans.subspace(d_numerology.longest_echo());
    rotate_subcarriers(d_estimate, d_estimate, d_spans.advance(middle()));
    const float variance = subspace.denoise(d_estimate, filter_snr, 1);
    rotate_subcarriers(d_estimate, d_estimate, d_spans.advance(-middle()));
    for (int row = 0; row < d_antennas * d_preamble.steps; ++row) {
        const auto [antenna, word] = std::div(row, d_preamble.steps);
        for (int index = 0; index < count_of(d_trained); ++index) {
            d_subcarriers[row * d_numerology.subcarriers() + d_trained[index]] -=
                d_words[word * d_numerology.subcarriers() + d_trained[index]] *
                d_estimate.at(antenna, index);
        }
    }
    return variance * static_cast<float>(d_trained.size());
}

/// Under a CFO the mean holds a subcarrier of the words too. What the channel leaves
/// unexplained of them, and of a unit of DC, shows by how much.
void SyncWordAcquirer::refine_dc(int origin, Result& result)
{
    const Acquisition& acquisition = result.acquisition;
    demodulate(origin);
    remove_channel();
    const Samples residual = d_subcarriers;

    const Samples ones(d_numerology.fft_size(), 1);
    Samples turning(ones.size());
    for (int word = 0; word < d_preamble.steps; ++word) {
        const int first = reach_back() + origin + d_preamble.symbol_starts[word];
        derotate(ones, 0, phasor(-acquisition.cfo * first), acquisition.cfo, turning.data());
        d_demodulator.demodulate(turning.data(), &d_subcarriers[word * d_numerology.subcarriers()]);
    }
    remove_channel();
    const auto shape = std::span<const Sample>(d_subcarriers).first(d_words.size());

    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const auto own = std::span(residual).subspan(antenna * shape.size(), shape.size());
        // The floor leaves DC alone where it falls on no subcarrier.
        const float visibility = energy_of(shape) + 1e-3F;
        const Sample error = inner_product(shape, own.data()) / visibility;
        const float noise =
            (energy_of(own) - std::norm(error) * visibility) / static_cast<float>(shape.size());
        const Complex dc = Complex(result.dc[antenna]) * acquisition.gain + Complex(error);
        // One that noise could explain would only add an error to a subcarrier.
        result.dc[antenna] =
            std::norm(dc) * visibility > 8 * noise ? Sample(dc / acquisition.gain) : 0;
    }
}

/// What was measured as noise may be an echo beyond the prefix.
void SyncWordAcquirer::add_long_echoes(Acquisition& acquisition, float noise)
{
    const int size = d_numerology.fft_size();
    for (int echo = 0; echo < most_echoes; ++echo) {
        const DelaySpan span = acquisition.span;
        const auto is_nearer = [&](int early) {
            return span.first - early < early + size - span.last;
        };
        const auto wider = d_echoes.widen({span, noise}, d_estimate, acquisition.power, is_nearer,
                                          echo_significance);
        if (!wider) {
            return;
        }
        acquisition.span = *wider;
        acquisition.is_disturbed = true;
    }
}

/// Measures significance, power, noise and span. Returns where `d_profile` has the delay 0.
int SyncWordAcquirer::fit(int origin, Result& result)
{
    Acquisition& acquisition = result.acquisition;
    demodulate(origin);
    const int earliest = profile_channel();
    const float total = energy_of(d_subcarriers);
    result.significance = 0;
    if (!(total > 1e-12F && total < 1e12F)) {
        return 0;
    }
    const Samples subcarriers = d_subcarriers;
    const float dimensions = static_cast<float>(d_antennas) * remove_channel();
    const float rest = energy_of(d_subcarriers);
    const auto size = static_cast<float>(subcarriers.size());
    result.significance = significance(1 - rest / total, dimensions, size);
    if (!(result.significance > least_significance)) {
        return 0;
    }

    const float spare = std::max(size - dimensions, 1.0F) / static_cast<float>(d_antennas);
    Levels powers{};
    Levels noises{};
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const std::size_t first = antenna * d_words.size();
        noises[antenna] = energy_of({&d_subcarriers[first], d_words.size()}) / spare;
        powers[antenna] = (energy_of({&subcarriers[first], d_words.size()}) -
                           noises[antenna] * static_cast<float>(d_words.size())) /
                          energy_of(d_words);
    }
    const float noise = rest / std::max(size - dimensions, 1.0F);
    const float word_energy = static_cast<float>(d_antennas) * energy_of(d_words);
    acquisition.power = std::max(total - noise * size, total / 4) / word_energy;
    acquisition.noise = std::max(noise, least_noise_share * acquisition.power);
    compare_antennas(powers, noises, spare, result);
    d_subcarriers = subcarriers;
    estimate_channel();
    const float estimate_noise =
        std::max(noise * d_noise_gain, span_noise_share * acquisition.power);
    acquisition.span = fit_span(middle(), acquisition.power, estimate_noise);
    // On alternate subcarriers alone, a long echo would look like a short one.
    if (d_preamble.steps > 1 && noise > least_echo_share * acquisition.power) {
        add_long_echoes(acquisition, estimate_noise);
    }
    return -earliest;
}

} // namespace gr::kofdm
