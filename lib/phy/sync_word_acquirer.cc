#include "phy/sync_word_acquirer.h"

#include "dsp/significance.h"
#include "dsp/smoother.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace gr::kofdm::phy {
namespace {

/// Higher than for a long training, as the detector has chosen samples that fit half of the test.
constexpr double least_significance = 10;
constexpr double sure_significance = 25;

/// The filter that parts the channel from the noise lets through what matters at this ratio.
constexpr float filter_snr = 1e5;

Acquirer::Repetition repetition_of(const FrameFormat& format)
{
    const int period = std::max(format.fft_size() / 64, 1) * 8;
    const int run = (format.fft_size() + format.guard_samples()) / 2;
    return {period, format.fft_size() / 2, run / period * period};
}

/// Noise passes it about once in 10⁵ periods.
double threshold_of(const Acquirer::Repetition& repetition, int antennas)
{
    const int values = antennas * (repetition.window - repetition.window / repetition.period);
    return std::max(std::sqrt(1 - std::exp(-11.5 / (values - 1))), 0.4);
}

std::vector<int> trained_carriers(const FrameFormat& format)
{
    std::vector<int> carriers;
    for (const int tone : format.trained_tones()) {
        carriers.push_back(format.carriers()[tone]);
    }
    return carriers;
}

Complex mean_of(const Sample* first, int count)
{
    return std::transform_reduce(first, first + count, Complex{}, std::plus{},
                                 [count](Sample value) { return Complex(value) / (1.0 * count); });
}

float energy_of(std::span<const Sample> values)
{
    return dsp::inner_product(values, values.data()).real();
}

} // namespace

SyncWordAcquirer::SyncWordAcquirer(const FormatPointer& format, int antennas)
    : Acquirer(format, antennas, trained_carriers(*format)), d_repetition(repetition_of(*format)),
      d_detector(d_repetition.window / d_repetition.period,
                 (d_repetition.lag + d_repetition.period / 2) / d_repetition.period),
      d_threshold(threshold_of(d_repetition, antennas)), d_backward(format->fft_size()),
      d_words(static_cast<std::size_t>(format->training_steps()) * format->tones()),
      d_trained(format->trained_tones()), d_weights(format->training_steps() * d_trained.size()),
      d_tones(antennas * d_words.size())
{
    d_spans.subspace(format->longest_echo());
    const int tones = format->tones();
    for (int word = 0; word < format->training_steps(); ++word) {
        format->write_known(word, 0, &d_words[word * tones]);
    }
    for (int index = 0; index < count_of(d_trained); ++index) {
        const int tone = d_trained[index];
        float energy = 0;
        for (int word = 0; word < format->training_steps(); ++word) {
            energy += std::norm(d_words[word * tones + tone]);
        }
        for (int word = 0; word < format->training_steps(); ++word) {
            d_weights[word * d_trained.size() + index] =
                std::conj(d_words[word * tones + tone]) / energy;
        }
        d_noise_gain += 1 / (energy * static_cast<float>(d_trained.size()));
        if (d_words[tone] != Sample{} && format->carriers()[tone] % 2 != 0) {
            d_half_sign = -1;
        }
    }
}

std::optional<Acquirer::Guess> SyncWordAcquirer::detect(const dsp::PeriodSums& sums, Place place)
{
    const auto peak = d_detector.add(sums, place == Place::preamble ? 1e6 : d_threshold);
    if (!peak) {
        return std::nullopt;
    }
    // The window lies in the middle of the second half and the prefix's length before it.
    const auto [period, lag, window] = d_repetition;
    const double turn = std::remainder(peak->turn + (d_half_sign < 0 ? 0.5 : 0), 1.0);
    return Guess{peak->first_period * period - lag - (lag + d_format->guard_samples() - window) / 2,
                 turn / lag};
}

/// The halves cannot tell offsets apart that differ by two carriers, but only the right one gathers
/// the words' power at a few delays. One word alone shows that less clearly.
std::vector<double> SyncWordAcquirer::frequencies(const Antennas& samples, double guess)
{
    Result trial;
    measure_levels(samples, d_format->guard_samples(), trial);
    std::multimap<float, double, std::greater<>> by_power;
    const auto reach = static_cast<int>(d_format->offset_range() + 1) / 2;
    for (int alias = -reach; alias <= reach; ++alias) {
        trial.acquisition.frequency = guess + static_cast<double>(alias) / d_repetition.lag;
        correct(samples, trial);
        demodulate(-middle());
        profile_channel();
        if (const float power = strongest_run().power; power > 0) {
            by_power.emplace(power, trial.acquisition.frequency);
        }
    }
    std::vector<double> best;
    for (const auto& [power, frequency] : by_power) {
        best.push_back(frequency);
    }
    best.resize(std::min<std::size_t>(best.size(), d_format->training_steps() == 1 ? 5 : 2));
    return best;
}

std::optional<Acquirer::Result> SyncWordAcquirer::acquire(const Antennas& samples, double frequency)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.frequency = frequency;
    measure_levels(samples, d_format->guard_samples(), result);
    correct(samples, result);
    demodulate(-middle());
    const int earliest = profile_channel();
    int origin = bounded(earliest + strongest_run().middle - 2 * middle());

    // A weak path may turn out to lie outside the first window, and so call for a second.
    for (int round = 0; round < 2; ++round) {
        acquisition.frequency += residual_frequency(samples, origin, acquisition.frequency);
        correct(samples, result);
        refine_dc(origin, result);
        correct(samples, result);
        const double significance = fit(origin, acquisition);
        if (!(significance > least_significance)) {
            return std::nullopt;
        }
        result.is_sure = significance > sure_significance;
        const bool is_inside =
            acquisition.span.first >= 0 && acquisition.span.last <= d_format->guard_samples();
        acquisition.origin = origin;
        place_window(acquisition, middle());
        origin = bounded(static_cast<int>(acquisition.origin));
        if (is_inside) {
            break;
        }
    }
    return result;
}

int SyncWordAcquirer::bounded(int origin) const
{
    return std::clamp(origin, -reach_back(), d_format->fft_size());
}

void SyncWordAcquirer::demodulate(int origin)
{
    Sample* row = d_tones.data();
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        for (int word = 0; word < d_format->training_steps(); ++word, row += d_format->tones()) {
            d_demodulator.transform(corrected(antenna, origin + d_format->symbol_start(word)), row);
        }
    }
}

void SyncWordAcquirer::estimate_channel()
{
    const int trained = count_of(d_trained);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const Sample* words = &d_tones[antenna * d_words.size()];
        for (int index = 0; index < trained; ++index) {
            Sample sum;
            for (int word = 0; word < d_format->training_steps(); ++word) {
                sum += d_weights[word * trained + index] *
                       words[word * d_format->tones() + d_trained[index]];
            }
            d_estimate.set(antenna, index, sum);
        }
    }
}

/// Estimates the channel and its power at each delay. Returns the profile's first delay.
int SyncWordAcquirer::profile_channel()
{
    // On alternate carriers alone, delays repeat after half a symbol.
    const int size = d_format->fft_size();
    const int delays =
        d_format->training_steps() == 1 ? size / 2 + d_format->longest_echo() - 1 : size;
    const int earliest = middle() - delays / 2;
    estimate_channel();
    d_profile.assign(delays, 0);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const auto bins = d_backward.cleared_input();
        for (int index = 0; index < count_of(d_trained); ++index) {
            bins[dsp::bin_of(d_format->carriers()[d_trained[index]], size)] =
                d_estimate.at(antenna, index);
        }
        const auto response = d_backward.run();
        for (int index = 0; index < delays; ++index) {
            d_profile[index] += std::norm(response[dsp::bin_of(earliest + index, size)]);
        }
    }
    return earliest;
}

/// From the first word's halves, each without its own mean, so that DC does not count.
double SyncWordAcquirer::residual_frequency(const Antennas& samples, int origin,
                                            double frequency) const
{
    const int lag = d_repetition.lag;
    Complex product;
    for (const Sample* antenna : samples) {
        const Sample* first = antenna + origin + d_format->symbol_start(0);
        const Complex mean = mean_of(first, lag);
        const Complex later_mean = mean_of(first + lag, lag);
        for (int n = 0; n < lag; ++n) {
            product += std::conj(Complex(first[n]) - mean) * (Complex(first[n + lag]) - later_mean);
        }
    }
    return std::arg(product * phasor(-frequency * lag) * (1.0 * d_half_sign)) / (two_pi * lag);
}

/// Leaves in `d_tones` what no channel within the prefix explains. Returns the dimensions taken.
float SyncWordAcquirer::remove_channel()
{
    estimate_channel();
    dsp::Subspace& subspace = d_spans.subspace(d_format->longest_echo());
    dsp::rotate_tones(d_estimate, d_estimate, d_spans.advance(middle()));
    const float variance = subspace.denoise(d_estimate, filter_snr, 1);
    dsp::rotate_tones(d_estimate, d_estimate, d_spans.advance(-middle()));
    for (int row = 0; row < d_antennas * d_format->training_steps(); ++row) {
        const auto [antenna, word] = std::div(row, d_format->training_steps());
        for (int index = 0; index < count_of(d_trained); ++index) {
            d_tones[row * d_format->tones() + d_trained[index]] -=
                d_words[word * d_format->tones() + d_trained[index]] *
                d_estimate.at(antenna, index);
        }
    }
    return variance * static_cast<float>(d_trained.size());
}

/// Under a carrier offset the mean holds a carrier of the words too. What the channel leaves
/// unexplained of them, and of a unit of DC, shows by how much.
void SyncWordAcquirer::refine_dc(int origin, Result& result)
{
    const Acquisition& acquisition = result.acquisition;
    demodulate(origin);
    remove_channel();
    const Samples residual = d_tones;

    const Samples ones(d_format->fft_size(), 1);
    Samples turning(ones.size());
    for (int word = 0; word < d_format->training_steps(); ++word) {
        const int first = reach_back() + origin + d_format->symbol_start(word);
        dsp::derotate(ones, 0, phasor(-acquisition.frequency * first), acquisition.frequency,
                      turning.data());
        d_demodulator.transform(turning.data(), &d_tones[word * d_format->tones()]);
    }
    remove_channel();
    const auto shape = std::span<const Sample>(d_tones).first(d_words.size());

    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const auto own = std::span(residual).subspan(antenna * shape.size(), shape.size());
        // The floor leaves DC alone where it falls on no carrier.
        const float visibility = energy_of(shape) + 1e-3F;
        const Sample error = dsp::inner_product(shape, own.data()) / visibility;
        const float noise =
            (energy_of(own) - std::norm(error) * visibility) / static_cast<float>(shape.size());
        const Complex dc = Complex(result.dc[antenna]) * acquisition.gain + Complex(error);
        // One that noise could explain would only add an error to a tone.
        result.dc[antenna] =
            std::norm(dc) * visibility > 8 * noise ? Sample(dc / acquisition.gain) : 0;
    }
}

/// Measures power, noise and span. Returns the significance of the words.
double SyncWordAcquirer::fit(int origin, Acquisition& acquisition)
{
    demodulate(origin);
    const int earliest = profile_channel();
    const float total = energy_of(d_tones);
    if (!(total > 1e-12F && total < 1e12F)) {
        return 0;
    }
    const Samples tones = d_tones;
    const float dimensions = static_cast<float>(d_antennas) * remove_channel();
    const float rest = energy_of(d_tones);
    const auto size = static_cast<float>(tones.size());
    const double significance = dsp::significance(1 - rest / total, dimensions, size);
    if (!(significance > least_significance)) {
        return significance;
    }

    const float noise = rest / std::max(size - dimensions, 1.0F);
    const float word_energy = static_cast<float>(d_antennas) * energy_of(d_words);
    acquisition.power = std::max(total - noise * size, total / 4) / word_energy;
    acquisition.noise = std::max(noise, least_noise_share * acquisition.power);
    d_tones = tones;
    estimate_channel();
    acquisition.span =
        fit_span(middle(), acquisition.power,
                 std::max(noise * d_noise_gain, span_noise_share * acquisition.power));
    acquisition.delay_spread = delay_spread(acquisition, -earliest);
    return significance;
}

} // namespace gr::kofdm::phy
