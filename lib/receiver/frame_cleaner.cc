#include "receiver/frame_cleaner.h"

#include "interference/jammer_nuller.h"
#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::kofdm {
namespace {

/// Tones are fitted in pieces of so many FFT lengths, so they may drift.
constexpr int tone_piece = 16;

// Over the signal's power at the mean subcarrier: what counts as a strong interferer beside a
// replica, and without one. Empirical: benchmarks/interference.py shows what a change costs.
constexpr float least_interference = 0.3F;
constexpr float channel_peak = 8;

/// The last step of two streams may lack its second symbol.
int sent_symbols(const FrameLayout& layout)
{
    const int slots = layout.last().space_time_code->slots();
    return layout.steps() * slots -
           (layout.last().has_symbol(layout.steps() - 1, slots - 1) ? 0 : 1);
}

float median_of(std::vector<float>& values)
{
    const auto middle = values.begin() + count_of(values) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

FrameCleaner::FrameCleaner(const FormatPointer& format, bool keep_prefix)
    : d_format(format), d_demodulator(*format, keep_prefix),
      d_lines(tone_piece * format->fft_size()), d_leakage(format->fft_size()), d_impulses(*format)
{
}

void FrameCleaner::clean(const ReceivedField& field, double cfo, FrameReplica& known,
                         const Rows& noise, std::vector<Samples>& rows)
{
    const FrameLayout& layout = field.layout;
    const Acquisition& acquisition = field.acquisition;
    const std::vector<Samples>& samples = *field.samples;
    FrameReplica* replica = noise.empty() ? nullptr : &known;
    d_found = {};
    if (!replica) {
        d_oscillator = {};
    }
    rows.resize(samples.size());
    std::vector<Samples*> used;
    std::vector<Samples> untreated;
    for (int antenna = 0; antenna < count_of(samples); ++antenna) {
        d_rest.resize(samples[antenna].size());
        derotate(samples[antenna], 0, 1, cfo, d_rest.data());
        remove_oscillator(layout);
        if (acquisition.antennas[antenna].weight > 0) {
            const auto rest = std::span(d_rest).subspan(layout.first(Role::training).first_sample);
            d_blanker.measure(rest);
            if (replica) {
                replica->subtract_samples(count_of(used), d_rest);
            }
            // The other remedies treat each antenna by itself, which would hide a jammer's place.
            if (replica && samples.size() > 1 && d_format->code().antennas() == 1) {
                d_demodulator.demodulate(layout, layout.steps(), d_rest, untreated.emplace_back());
            }
            if (field.whitening.size() > 1) {
                remove_whitened_impulses(field, replica);
            }
            remove_tones(rest);
            remove_leakage(layout, replica, count_of(used), acquisition.power);
            remove_impulses(layout, replica, count_of(used));
            used.push_back(&rows[antenna]);
        }
        d_demodulator.demodulate(layout, layout.steps(), d_rest, rows[antenna]);
    }
    if (!replica) {
        follow_oscillator(layout, known, noise, used);
        return;
    }
    const int row_size = d_demodulator.row_size();
    if (untreated.size() > 1) {
        for (const int step :
             null_jammer(untreated, row_size, d_format->subcarriers(), replica->channel(),
                         replica->variances(), acquisition.noise)) {
            for (std::size_t antenna = 0; antenna < used.size(); ++antenna) {
                std::copy_n(&untreated[antenna][step * row_size], row_size,
                            &(*used[antenna])[step * row_size]);
            }
            d_found.jammer = true;
        }
    }
    d_found.iq_image = replica->remove_iq_image(used, row_size);
    for (int antenna = 0; antenna < count_of(used); ++antenna) {
        Samples& own = *used[antenna];
        std::fill(own.begin() + std::ptrdiff_t{sent_symbols(layout)} * row_size, own.end(),
                  Sample{});
        for (int symbol = 0; symbol < sent_symbols(layout); ++symbol) {
            replica->add_subcarriers(antenna, symbol, &own[symbol * row_size]);
        }
    }
    follow_oscillator(layout, known, noise, used);
}

void FrameCleaner::clean_steps(const FrameLayout& layout, const Samples& samples,
                               std::span<const DisturbedStep> steps, float power, Samples& rows)
{
    const int size = d_format->fft_size();
    const int slots = d_format->code().slots();
    d_values.assign(size, channel_peak * power);
    for (const auto [step, blanked_share] : steps) {
        for (int symbol = step * slots; symbol < std::min((step + 1) * slots, sent_symbols(layout));
             ++symbol) {
            // With half a symbol on each side, as far as the frame goes.
            const int first = layout.symbol_start(symbol) - size / 2;
            d_copy.assign(2 * static_cast<std::size_t>(size), {});
            std::copy(samples.begin() + std::max(first, 0),
                      samples.begin() + std::min(first + 2 * size, count_of(samples)),
                      d_copy.begin() + std::max(-first, 0));
            d_rest.assign(d_copy.begin() + size / 2, d_copy.end() - size / 2);
            if (layout.symbol_repeats(symbol) == 1) {
                d_leakage.remove(d_copy, d_values, d_rest);
            }
            d_demodulator.demodulate_step(layout.field_at(step), step, d_rest.data(),
                                          &rows[symbol * d_demodulator.row_size()]);
        }
    }
}

/// Each symbol's gain holds up to the end of its FFT window.
void FrameCleaner::remove_oscillator(const FrameLayout& layout)
{
    // Several antennas send their training slot by slot, and not step by step.
    std::vector<int> symbols(d_oscillator.gains.size());
    std::iota(symbols.begin(), symbols.end(), 0);
    std::ranges::sort(symbols, {}, [&](int symbol) { return layout.symbol_start(symbol); });
    int first = 0;
    for (const int symbol : symbols) {
        const int end = symbol == symbols.back()
                            ? count_of(d_rest)
                            : layout.symbol_start(symbol) +
                                  d_format->fft_size() / layout.symbol_repeats(symbol);
        const auto own = std::span(d_rest).subspan(first, end - first);
        derotate(own, 0, 1.0 / gain(symbol), 0, own.data());
        first = end;
    }
}

/// Measures it anew on the cleaned rows, by the pilots and later by the data, and corrects them.
void FrameCleaner::follow_oscillator(const FrameLayout& layout, const FrameReplica& replica,
                                     const Rows& noise, std::span<Samples* const> rows)
{
    if (!layout.is_complete()) {
        return;
    }
    const int symbols = sent_symbols(layout);
    const int slots = d_format->code().slots();
    const int row_size = d_demodulator.row_size();
    const std::vector<const Samples*> received(rows.begin(), rows.end());
    std::vector<GainMeasure> measures;
    if (noise.empty()) {
        measures =
            measure_gains_by_pilots(received, row_size, replica.sent(), d_format->subcarriers(),
                                    symbols, layout.first(Role::training).end_step() * slots);
    }
    for (int symbol = count_of(measures); symbol < symbols; ++symbol) {
        measures.push_back(
            replica.measure_gain(received, row_size, symbol, noise.group(symbol / slots)));
        measures.back().gain *= gain(symbol);
    }
    std::vector<Complex> earlier = std::exchange(d_oscillator, smooth_oscillator(measures)).gains;
    earlier.resize(symbols, 1);
    for (Samples* antenna : rows) {
        for (int symbol = 0; symbol < symbols; ++symbol) {
            const auto row =
                std::span(*antenna).subspan(static_cast<std::size_t>(symbol) * row_size, row_size);
            derotate(row, 0, earlier[symbol] / gain(symbol), 0, row.data());
        }
    }
    // A walk of under 1° a symbol is what the channel's estimate has left, and harms no symbol.
    constexpr double least_named_walk = 3e-4;
    const double walk = d_oscillator.phase_variance;
    d_found.oscillator = walk > least_named_walk || d_oscillator.has_step;
    // A symbol shows its window's mean phase, whose walk is less than the oscillator's own.
    const double window_share = 1.0 * d_format->fft_size() / d_format->symbol_samples();
    const double per_sample = walk / (1 - window_share / 2) / d_format->symbol_samples();
    d_found.linewidth_hz =
        walk > least_named_walk ? per_sample * d_format->sample_rate() / two_pi : 0;
}

/// They are fitted with the impulses blanked, which are then put back for their own fit.
void FrameCleaner::remove_tones(std::span<Sample> rest)
{
    d_copy.assign(rest.begin(), rest.end());
    d_blanker.blank_impulses(d_copy);
    std::transform(rest.begin(), rest.end(), d_copy.begin(), rest.begin(), std::minus{});
    std::span left(d_copy);
    for (int pieces = divide_up(count_of(left), tone_piece * d_format->fft_size()); pieces > 0;
         --pieces) {
        const std::size_t length = divide_up(count_of(left), pieces);
        d_lines.remove_lines(left.first(length));
        left = left.subspan(length);
    }
    std::transform(rest.begin(), rest.end(), d_copy.begin(), rest.begin(), std::plus{});
}

/// `power` is the signal's at a subcarrier.
void FrameCleaner::remove_leakage(const FrameLayout& layout, const FrameReplica* replica,
                                  int antenna, float power)
{
    const int size = d_format->fft_size();
    const int symbols = sent_symbols(layout);
    d_copy.assign(d_rest.size() + size, {});
    std::copy(d_rest.begin(), d_rest.end(), d_copy.begin() + size / 2);
    std::vector<float> limits(size, (replica ? least_interference : channel_peak) * power);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        if (layout.symbol_repeats(symbol) > 1) {
            continue;
        }
        if (replica) {
            d_values.assign(d_format->subcarriers(), least_interference * power);
            // The long window holds half of each neighbour.
            for (const int heard :
                 {std::max(symbol - 1, 0), symbol, std::min(symbol + 1, symbols - 1)}) {
                replica->add_uncertainty(antenna, heard, d_values.data());
            }
            for (int subcarrier = 0; subcarrier < count_of(d_values); ++subcarrier) {
                limits[bin_of(d_format->band()[subcarrier], size)] = d_values[subcarrier];
            }
        }
        const int first = layout.symbol_start(symbol);
        d_leakage.remove(std::span(d_copy).subspan(first, 2 * static_cast<std::size_t>(size)),
                         limits, std::span(d_rest).subspan(first, size));
    }
}

/// Those that cannot be fitted, such as several in one symbol or one in a shortened symbol, are
/// blanked if they are strong.
void FrameCleaner::remove_impulses(const FrameLayout& layout, const FrameReplica* replica,
                                   int antenna)
{
    const int size = d_format->fft_size();
    const int symbols = sent_symbols(layout);
    const auto window = [&](int symbol) {
        return std::span(d_rest).subspan(layout.symbol_start(symbol), size);
    };
    d_spectra.clear();
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const auto spectrum = d_impulses.spectrum(window(symbol));
        d_spectra.insert(d_spectra.end(), spectrum.begin(), spectrum.end());
    }
    measure_floor(symbols);
    d_copy = d_rest;
    d_found.impulses |= d_blanker.blank_impulses(std::span(d_rest).subspan(
                            layout.first(Role::training).first_sample)) > 0;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        if (layout.symbol_repeats(symbol) > 1) {
            continue;
        }
        d_values.assign(d_format->subcarriers(), 0);
        if (replica) {
            replica->add_uncertainty(antenna, symbol, d_values.data());
        }
        d_weights = d_floor;
        for (int subcarrier = 0; subcarrier < count_of(d_values); ++subcarrier) {
            d_weights[bin_of(d_format->band()[subcarrier], size)] += d_values[subcarrier];
        }
        for (float& weight : d_weights) {
            weight = 1 / weight;
        }
        const auto unblanked = std::span(d_copy).subspan(layout.symbol_start(symbol), size);
        const auto spectrum = std::span(d_spectra).subspan(symbol * unblanked.size(), size);
        if (d_impulses.remove(unblanked, spectrum, d_weights) &&
            energy_in_band(unblanked) < energy_in_band(window(symbol))) {
            std::copy(unblanked.begin(), unblanked.end(), window(symbol).begin());
            d_found.impulses = true;
        }
    }
}

/// The filter has drawn each impulse out, so they are sought in what it would have come from.
void FrameCleaner::remove_whitened_impulses(const ReceivedField& field, const FrameReplica* replica)
{
    // A tone's zero lies on the unit circle, where its inverse would never die away.
    constexpr float damping = 0.995F;
    Samples taps = field.whitening;
    Sample factor = 1.0F / taps[0];
    for (Sample& tap : taps) {
        tap *= std::exchange(factor, factor * damping);
    }
    const Samples whitened = d_rest;
    for (int n = 0; n < count_of(d_rest); ++n) {
        for (int lag = 1; lag < std::min(count_of(taps), n + 1); ++lag) {
            d_rest[n] -= taps[lag] * d_rest[n - lag];
        }
    }
    const Samples input = d_rest;
    const bool is_stable = std::isfinite(mean_power(input));
    if (is_stable) {
        remove_impulses(field.layout, replica, 0);
    }
    for (int n = count_of(d_rest) - 1; n >= 0; --n) {
        const Sample change = d_rest[n] - input[n];
        d_rest[n] = whitened[n];
        for (int lag = 0; is_stable && change != Sample{} &&
                          lag < std::min(count_of(taps), count_of(d_rest) - n);
             ++lag) {
            d_rest[n + lag] += taps[lag] * change;
        }
    }
}

float FrameCleaner::energy_in_band(std::span<const Sample> symbol)
{
    const auto spectrum = d_impulses.spectrum(symbol);
    float energy = 0;
    for (const int fft_index : d_format->band()) {
        const int bin = bin_of(fft_index, d_format->fft_size());
        energy += d_weights[bin] * std::norm(spectrum[bin]);
    }
    return energy;
}

/// What each bin holds in most symbols: noise, and perhaps a neighbour or another user.
void FrameCleaner::measure_floor(int symbols)
{
    const int size = d_format->fft_size();
    d_floor.resize(size);
    d_values.resize(symbols);
    for (int bin = 0; bin < size; ++bin) {
        for (int symbol = 0; symbol < symbols; ++symbol) {
            d_values[symbol] = std::norm(d_spectra[symbol * size + bin]);
        }
        d_floor[bin] = median_of(d_values) / std::numbers::ln2_v<float>;
    }
    // A median of few symbols may be far too low by chance.
    d_values = d_floor;
    std::sort(d_values.begin(), d_values.end());
    const float least = std::max(d_values[size / 8], least_noise_share);
    for (float& floor : d_floor) {
        floor = std::max(floor, least);
    }
}

} // namespace gr::kofdm
