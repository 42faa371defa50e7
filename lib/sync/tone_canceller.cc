#include "sync/tone_canceller.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kofdm {
namespace {

constexpr int most_tones = 8;

/// A preamble on a peak of the channel makes lines up to 100 times their surroundings. So a line
/// below this must show again so many blocks later, when the preamble is over.
constexpr double sure_height = 200;
constexpr int confirmation_interval = 12;

/// In blocks. Searches then take about a hundredth of a clean stream's time.
constexpr int longest_interval = 128;

/// Variances that a block adds to a steady tone's drift and size. Under a frame as strong as the
/// tone, each gives a memory of about a thousand blocks.
constexpr double phase_agility = 1e-20;
constexpr double size_agility = 1e-8;

/// The deviation of a new tone's drift, in radians a block²: 40 kHz a second for 802.11p.
constexpr double likely_drift = 1e-5;

/// A frame does not fill the sampled band, so it is denser than its power says.
constexpr double density_margin = 1.5;

/// The variance of a line's phase, by the Cramér-Rao bound. Rounding sets the floor.
double phase_variance(const SpectralLine& line, int count)
{
    return std::max(line.noise / (2 * count * std::norm(line.amplitude)), 1e-12);
}

/// Within a quarter of what so many samples resolve.
bool are_alike(double frequency, double other, int count)
{
    return std::abs(std::remainder(frequency - other, 1.0)) * count < 0.25;
}

bool is_dc(const SpectralLine& line, int count)
{
    const double radians = two_pi * line.frequency * count;
    return radians * radians < 25 * 12 * phase_variance(line, count);
}

} // namespace

ToneCanceller::ToneCanceller(int block, int first_blocks)
    : d_block(block), d_first_blocks(first_blocks), d_blocks_to_search(first_blocks),
      d_finder(window_blocks * block), d_ones(block, 1), d_predicted(block),
      d_scaled(static_cast<std::size_t>(window_blocks) * block)
{
}

void ToneCanceller::clean(std::span<Sample> samples)
{
    while (!samples.empty()) {
        // Without a tone there is nothing to do before the next search.
        const int blocks = d_tones.empty() ? d_blocks_to_search : 1;
        const auto piece =
            samples.first(std::min<std::size_t>(samples.size(), blocks * d_block - d_filled));
        if (!d_tones.empty()) {
            std::transform(piece.begin(), piece.end(), d_predicted.begin() + d_filled,
                           piece.begin(), std::minus{});
        }
        samples = samples.subspan(piece.size());
        const auto [whole, rest] = std::div(d_filled + count_of(piece), d_block);
        d_filled = rest;
        d_blocks_to_search -= whole;
        if (whole == blocks) {
            end_block(samples.data());
        }
    }
}

void ToneCanceller::end_block(Sample* end)
{
    if (!d_tones.empty()) {
        measure(end - d_block);
        drop_lost_tones();
    }
    if (d_blocks_to_search == 0) {
        const bool is_first = d_search_interval == 0;
        const int count = (is_first ? d_first_blocks : window_blocks) * d_block;
        d_search_interval = std::clamp(2 * d_search_interval, window_blocks, longest_interval);
        search({end - count, end}, is_first);
        d_blocks_to_search = d_suspects.empty() ? d_search_interval : confirmation_interval;
    }
    if (!d_tones.empty()) {
        predict();
    }
}

/// What is left in a cleaned block corrects each tone.
void ToneCanceller::measure(Sample* block)
{
    const double unit = d_tones[0].unit;
    const std::span scaled(d_scaled.data(), d_block);
    derotate({block, scaled.size()}, 0, 1 / unit, 0, scaled.data());
    const double power = inner_product(scaled, scaled.data()).real() / static_cast<float>(d_block);
    for (Tone& tone : d_tones) {
        const double ratio = unit / tone.unit;
        const Complex error = Complex(inner_product(tone.wave, scaled.data())) * (ratio / d_block);
        const double noise =
            std::max(density_margin * power * ratio * ratio / (2 * d_block), 1e-12);
        const double size = tone.size[0];
        // Subtracting a tone that has ended puts it in, and may bury a preamble.
        if (error.real() < -size / 2 && std::norm(error) > power * ratio * ratio / 2) {
            add_wave(tone, {block, scaled.size()});
            tone.is_lost = true;
        }
        tone.phase.update(error.imag() / size, noise / (size * size));
        tone.size.update(error.real(), noise);
    }
}

/// A tone that has ended goes, and so does a false one. Two trackers on one frequency may hold each
/// other up, so both go, and a new search finds what is really there.
void ToneCanceller::drop_lost_tones()
{
    for (Tone& tone : d_tones) {
        const double deviation = std::sqrt(tone.size.variance());
        const double least = deviation > 0.04 ? std::max(2 * deviation, 0.6) : 0.05;
        const auto is_twin = [&](const Tone& other) {
            return &other != &tone &&
                   are_alike(frequency_of(other), frequency_of(tone), 4 * window_blocks * d_block);
        };
        tone.is_lost = tone.is_lost ||
                       !(tone.size[0] > least && tone.size[0] < 100 && tone.phase.variance() < 1) ||
                       std::any_of(d_tones.begin(), d_tones.end(), is_twin);
    }
    if (std::erase_if(d_tones, [](const Tone& tone) { return tone.is_lost; }) > 0) {
        d_blocks_to_search = window_blocks;
        d_search_interval = window_blocks;
    }
}

void ToneCanceller::search(std::span<Sample> window, bool is_first)
{
    const double scale = std::sqrt(mean_power(window));
    if (!(scale > 1e-30 && scale < 1e30)) {
        return;
    }
    const auto scaled = std::span(d_scaled).first(window.size());
    derotate(window, 0, 1 / scale, 0, scaled.data());
    const int count = count_of(window);
    const auto suspects = std::exchange(d_suspects, {});
    std::vector<SpectralLine> tones;
    for (const auto& line : d_finder.remove_lines(scaled)) {
        const auto is_same = [&](double frequency) {
            return are_alike(frequency, line.frequency, count);
        };
        if (std::norm(line.amplitude) * count > sure_height * line.noise ||
            std::any_of(suspects.begin(), suspects.end(), is_same)) {
            tones.push_back(line);
        } else if (!is_dc(line, count)) {
            d_suspects.push_back(line.frequency);
        }
    }
    // The acquirer removes DC, so it is tracked only where it would disturb a tone's measurement.
    const auto is_at_dc = [count](const SpectralLine& line) { return is_dc(line, count); };
    if (d_tones.empty() && std::all_of(tones.begin(), tones.end(), is_at_dc)) {
        return;
    }
    for (const auto& line : tones) {
        if (add_tone(line, scale, count)) {
            d_search_interval = window_blocks;
        }
        if (is_first) {
            d_finder.add(window, line, -scale);
        }
    }
}

/// Not if it is only what a tracked tone has left.
bool ToneCanceller::add_tone(const SpectralLine& line, double scale, int count)
{
    const auto is_same = [&](const Tone& tone) {
        return are_alike(frequency_of(tone), line.frequency, count);
    };
    if (count_of(d_tones) == most_tones || std::any_of(d_tones.begin(), d_tones.end(), is_same)) {
        return false;
    }
    // The fit is surest at the window's middle, so the trackers start there.
    const double variance = density_margin * phase_variance(line, count);
    const int blocks = count / d_block;
    const int behind = (blocks - 1) / 2;
    const double middle = count - (behind + 0.5) * d_block - 0.5;
    Tone tone{{{std::arg(line.amplitude) + two_pi * line.frequency * middle,
                two_pi * line.frequency * d_block, 0},
               {variance, 12 * variance / (blocks * blocks), likely_drift * likely_drift},
               phase_agility},
              {{1}, {variance}, size_agility},
              std::abs(line.amplitude) * scale,
              is_dc(line, count),
              Samples(d_block)};
    for (int block = 0; block < behind; ++block) {
        tone.phase.predict();
    }
    d_tones.push_back(std::move(tone));
    return true;
}

void ToneCanceller::predict()
{
    std::fill(d_predicted.begin(), d_predicted.end(), Sample{});
    for (Tone& tone : d_tones) {
        tone.phase.predict();
        tone.size.predict();
        tone.phase[0] = std::remainder(tone.phase[0], two_pi);
        const double frequency = frequency_of(tone);
        derotate(d_ones, 0, phasor(tone.phase[0] / two_pi - frequency * (d_block - 1) / 2),
                 -frequency, tone.wave.data());
        add_wave(tone, d_predicted);
    }
}

void ToneCanceller::add_wave(const Tone& tone, std::span<Sample> block)
{
    const auto size = static_cast<float>(tone.unit * tone.size[0]);
    std::transform(block.begin(), block.end(), tone.wave.begin(), block.begin(),
                   [size](Sample sum, Sample wave) { return sum + size * wave; });
}

void ToneCanceller::append_frequencies(std::vector<double>& frequencies) const
{
    for (const Tone& tone : d_tones) {
        if (!tone.is_dc) {
            frequencies.push_back(std::remainder(frequency_of(tone), 1.0));
        }
    }
}

} // namespace gr::kofdm
