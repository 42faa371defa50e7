#include "sync/flat_acquirer.h"

#include "modem/pulse.h"
#include "numeric/sample_kernels.h"
#include "sync/cfo.h"
#include "sync/significance.h"

#include <numeric>

namespace gr::kofdm {
namespace {

constexpr int period = FlatAcquirer::period_symbols * samples_per_symbol;
constexpr int stf_symbols = FlatAcquirer::periods * FlatAcquirer::period_symbols;

/// The periods by which the detector's guess may be off.
constexpr int search_periods = 3;
constexpr int margin = (search_periods + 1) * period;

/// The first periods are left to a radio's gain control.
constexpr int settling_symbols = 2 * FlatAcquirer::period_symbols;

/// In lines of the STF's spectrum: a quarter of the symbol rate, and room for noise.
constexpr double cfo_range = 4.4;

/// Noise passes the correlation as rarely as it does for the OFDM frames' shorter window. A frame's
/// own data fill a third of the band, and need more.
constexpr double idle_threshold = 0.135;
constexpr double busy_threshold = 0.35;

/// Noise alone fits the sync word with significance s once in about eˢ tries.
constexpr double least_significance = 6;
constexpr double sure_significance = 16;

/// No wrong CFO matches one or two antennas' periods by more than 0.41, but noise and further
/// antennas add to that.
constexpr float rival_share = 0.7F;

} // namespace

FlatAcquirer::FlatAcquirer(const Numerology& numerology, std::vector<Samples> preamble,
                           int antennas)
    : Acquirer(margin, samples_per_symbol * count_of(preamble[0]) + margin),
      d_preamble(std::move(preamble)), d_antennas(antennas),
      d_chunk(round_up(period_symbols, numerology.code().slots())),
      d_idle_threshold(idle_threshold / std::sqrt(std::min(antennas, 2))),
      d_detector(antennas, d_idle_threshold / idle_threshold), d_forward(period),
      d_backward(period), d_corrected(antennas, Samples(reach_back() + reach_ahead())),
      d_spectra(antennas), d_symbols(antennas)
{
    for (const Samples& symbols : d_preamble) {
        const Samples sent = shape_pulses(symbols, 1);
        std::copy_n(sent.begin() + pulse_reach + period, period, d_forward.input().begin());
        const auto spectrum = d_forward.run();
        d_period_spectra.emplace_back(spectrum.begin(), spectrum.end());
    }
}

Acquirer::Repetition FlatAcquirer::repetition() const
{
    return {period, period, StfDetector::window * period};
}

std::optional<Acquirer::Guess> FlatAcquirer::detect(std::span<const PeriodSums> sums, Place place)
{
    const double threshold = place == Place::open ? d_idle_threshold : busy_threshold;
    const auto peak = d_detector.add(sums, place == Place::preamble ? 2 : threshold);
    return peak
               ? std::optional(Guess{peak->first_period * period - period / 2, peak->turn / period})
               : std::nullopt;
}

/// Each antenna gets the same power for now, so that a noisy one cannot drown the others.
void FlatAcquirer::measure_levels(const Antennas& samples, Result& result) const
{
    const int first = samples_per_symbol * settling_symbols;
    const int count = reach_ahead() - margin - first;
    result.dc.clear();
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const std::span preamble(samples[antenna] + first, count);
        const Complex mean =
            std::accumulate(preamble.begin(), preamble.end(), Complex{},
                            [](Complex sum, Sample value) { return sum + Complex(value); }) /
            (1.0 * count);
        const double total = mean_power(preamble);
        const double power = total - std::norm(mean);
        result.dc.emplace_back(mean);
        result.acquisition.antennas[antenna].weight =
            power > 1e-7 * total ? std::min(1 / std::sqrt(power), 1e37) : 0;
    }
}

void FlatAcquirer::correct(const Antennas& samples, const Result& result)
{
    const Acquisition& acquisition = result.acquisition;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        Samples& out = d_corrected[antenna];
        derotate({samples[antenna] - margin, out.size()}, result.dc[antenna],
                 acquisition.antennas[antenna].weight, acquisition.cfo_of(antenna), out.data());
    }
}

void FlatAcquirer::fold_periods()
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const auto sum = d_forward.cleared_input();
        for (int index = 2; index < periods - 1; ++index) {
            std::transform(sum.begin(), sum.end(), &d_corrected[antenna][margin + index * period],
                           sum.begin(), std::plus{});
        }
        const auto spectrum = d_forward.run();
        d_spectra[antenna].assign(spectrum.begin(), spectrum.end());
    }
}

/// The best cyclic correlation of the folded periods, if their lines lie `shift` too high.
FlatAcquirer::Match FlatAcquirer::match_period(int shift)
{
    std::array<float, period> heights{};
    for (const Samples& heard : d_spectra) {
        for (const Samples& sent : d_period_spectra) {
            const auto bins = d_backward.input();
            for (int bin = 0; bin < period; ++bin) {
                bins[bin] = heard[(bin + shift + period) % period] * std::conj(sent[bin]);
            }
            const auto response = d_backward.run();
            for (int delay = 0; delay < period; ++delay) {
                heights[delay] += std::norm(response[delay]);
            }
        }
    }
    const auto best =
        static_cast<int>(std::max_element(heights.begin(), heights.end()) - heights.begin());
    const float before = heights[(best + period - 1) % period];
    const float after = heights[(best + 1) % period];
    const float bend = 2 * heights[best] - before - after;
    return {heights[best], best + (bend > 0 ? (after - before) / (2.0 * bend) : 0)};
}

std::vector<double> FlatAcquirer::cfo_candidates(const Antennas& samples, double guess)
{
    Result result;
    result.acquisition.cfo = guess;
    measure_levels(samples, result);
    correct(samples, result);
    fold_periods();
    std::vector<std::pair<float, double>> trials;
    for (int shift = -static_cast<int>(cfo_range + 1); shift <= cfo_range + 1; ++shift) {
        if (std::abs(guess * period + shift) <= cfo_range) {
            const float height = match_period(shift).height;
            trials.emplace_back(std::isfinite(height) ? height : 0, guess + 1.0 * shift / period);
        }
    }
    std::partial_sort(trials.begin(), trials.begin() + 2, trials.end(), std::greater{});
    std::vector cfos{trials[0].second};
    if (trials[1].first > rival_share * trials[0].first) {
        cfos.push_back(trials[1].second);
    }
    return cfos;
}

/// `symbols` begin with the preamble's `first`.
FlatAcquirer::Fit FlatAcquirer::subtract_fit(std::span<Sample> symbols, int first) const
{
    Fit fit;
    std::array<Sample, max_antennas> earlier{};
    while (!symbols.empty()) {
        const int count =
            first < stf_symbols ? period_symbols : std::min(d_chunk, count_of(symbols));
        const auto chunk = symbols.first(count);
        for (int antenna = 0; antenna < count_of(d_preamble); ++antenna) {
            const auto sent = std::span(d_preamble[antenna]).subspan(first, count);
            const float energy = inner_product(sent, sent.data()).real();
            const Sample gain = inner_product(sent, chunk.data()) / energy;
            for (int n = 0; n < count; ++n) {
                chunk[n] -= gain * sent[n];
            }
            fit.explained += std::norm(gain) * energy;
            fit.turn += first < stf_symbols ? gain * std::conj(earlier[antenna]) : 0;
            earlier[antenna] = gain;
            ++fit.dimensions;
        }
        fit.left += inner_product(chunk, chunk.data()).real();
        fit.symbols += count;
        first += count;
        symbols = symbols.subspan(count);
    }
    return fit;
}

/// The periods by which the frame begins after the `delay` that the STF has shown. The symbols
/// before the sync word count too, as a fit of the STF's end to its start would not notice.
int FlatAcquirer::find_sync_word(double delay)
{
    constexpr int first = stf_symbols - 2 * period_symbols;
    const int length = count_of(d_preamble[0]) - first;
    std::array<float, 2 * std::size_t{search_periods}> fits{};
    auto energies = fits;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        Samples& symbols = d_symbols[antenna];
        symbols.resize(length + (count_of(fits) - 1) * period_symbols);
        match_pulses(d_corrected[antenna],
                     margin + delay + samples_per_symbol * first - search_periods * period,
                     samples_per_symbol, symbols);
        for (int late = 0; late < count_of(fits); ++late) {
            const auto trial = std::span(symbols).subspan(late * period_symbols, length);
            d_scratch.assign(trial.begin(), trial.end());
            const Fit fit = subtract_fit(d_scratch, first);
            fits[late] += fit.explained;
            energies[late] += fit.explained + fit.left;
        }
    }
    // By shares, or a poor fit to the STF would beat a good one to a sync word that has faded.
    for (int late = 0; late < count_of(fits); ++late) {
        fits[late] = energies[late] > 0 ? fits[late] / energies[late] : 0;
    }
    return static_cast<int>(std::max_element(fits.begin(), fits.end()) - fits.begin()) -
           search_periods;
}

/// Corrects the DC and the CFO, and gives each antenna the weight that evens out the noise.
void FlatAcquirer::measure_channel(double first_middle, Result& result)
{
    Acquisition& acquisition = result.acquisition;
    const double first = margin + first_middle + samples_per_symbol * settling_symbols;
    const int count = count_of(d_preamble[0]) - settling_symbols;

    // What the matched filter makes of a DC of 1, and the part of it that no channel explains.
    Samples dc_wave(count, 1);
    derotate(dc_wave, 0, std::sqrt(samples_per_symbol) * phasor(-acquisition.cfo * first),
             acquisition.cfo * samples_per_symbol, dc_wave.data());
    const float dc_energy = subtract_fit(dc_wave, settling_symbols).left;

    std::array<double, max_antennas> power{};
    std::array<double, max_antennas> noise{};
    std::array<Repeat, max_antennas> repeats{};
    float values = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        Samples& symbols = d_symbols[antenna];
        symbols.resize(count);
        match_pulses(d_corrected[antenna], first, samples_per_symbol, symbols);
        const Fit fit = subtract_fit(symbols, settling_symbols);
        const Sample dc = inner_product(dc_wave, symbols.data()) / dc_energy;
        values = static_cast<float>(fit.symbols - fit.dimensions);
        noise[antenna] = std::max((fit.left - std::norm(dc) * dc_energy) / values,
                                  least_noise_share * fit.explained / static_cast<float>(count));
        power[antenna] = std::max((fit.explained - noise[antenna] * fit.dimensions) / count,
                                  0.01 * noise[antenna]);
        // Each product is of two gains, whose noise a period's symbols have averaged.
        const int products = (stf_symbols - settling_symbols) / period_symbols - 1;
        const double gain_noise = noise[antenna] * count_of(d_preamble) / period_symbols;
        repeats[antenna] = {
            fit.turn, static_cast<float>(std::abs(fit.turn) + products * gain_noise), products};
        if (const double weight = acquisition.antennas[antenna].weight; weight > 0) {
            result.dc[antenna] += Sample(Complex(dc) / weight);
        }
    }
    add_residual_cfos(std::span(repeats).first(d_antennas), period, acquisition);

    // In the input's units. The antennas keep their proportions while they are about as noisy.
    const auto heard_noise = [&](int antenna) {
        const double weight = acquisition.antennas[antenna].weight;
        return weight > 0 ? noise[antenna] / (weight * weight) : 0;
    };
    int best = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        acquisition.antennas[antenna].snr =
            noise[antenna] > 0 ? static_cast<float>(power[antenna] / noise[antenna]) : 0;
        best = acquisition.antennas[antenna].snr > acquisition.antennas[best].snr ? antenna : best;
    }
    const double reference = heard_noise(best);
    acquisition.gain = acquisition.antennas[best].weight;
    double all_power = 0;
    double all_noise = 0;
    int used = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const double ratio = heard_noise(antenna) / reference;
        const bool is_alike = std::max(ratio, 1 / ratio) < chance_ratio(values, values);
        AntennaCalibration& calibration = acquisition.antennas[antenna];
        calibration.weight = !(ratio > 0) ? 0 : is_alike ? 1 : 1 / std::sqrt(ratio);
        const double evened = noise[best] * ratio * calibration.weight * calibration.weight;
        all_noise += evened;
        all_power += evened * calibration.snr;
        used += calibration.weight > 0 ? 1 : 0;
    }
    acquisition.power = static_cast<float>(all_power / used);
    acquisition.noise = static_cast<float>(all_noise / used);
}

std::optional<Acquirer::Result> FlatAcquirer::acquire(const Antennas& samples, double cfo)
{
    Result result;
    Acquisition& acquisition = result.acquisition;
    acquisition.cfo = cfo;
    measure_levels(samples, result);
    correct(samples, result);
    fold_periods();
    const double delay = match_period(0).delay;
    if (!std::isfinite(delay)) {
        return std::nullopt;
    }
    const int late = find_sync_word(delay);

    // The STF has chosen the timing and the CFO, so only the sync word can vouch for them.
    const int length = count_of(d_preamble[0]) - stf_symbols;
    for (const Samples& symbols : d_symbols) {
        const auto word =
            std::span(symbols).subspan((late + search_periods + 2) * period_symbols, length);
        d_scratch.assign(word.begin(), word.end());
        const Fit fit = subtract_fit(d_scratch, stf_symbols);
        result.significance +=
            significance(fit.explained / (fit.explained + fit.left), fit.dimensions, fit.symbols);
    }
    if (!(result.significance > least_significance)) {
        return std::nullopt;
    }
    const double first_middle = delay + late * period;
    measure_channel(first_middle, result);
    if (!(acquisition.power > 1e-12F && acquisition.power < 1e12F && acquisition.noise < 1e12F)) {
        return std::nullopt;
    }
    acquisition.is_sure = result.significance > sure_significance;
    // A frame that begins on a sample keeps it, whichever way the noise has moved the estimate.
    acquisition.origin = std::lround(first_middle) - pulse_reach;
    acquisition.timing = first_middle - std::round(first_middle);
    return result;
}

} // namespace gr::kofdm
