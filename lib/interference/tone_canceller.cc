#include "interference/tone_canceller.h"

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
constexpr double phase_process_noise = 1e-20;
constexpr double size_process_noise = 1e-8;

/// The deviation of a new tone's drift, in radians a block²: 40 kHz a second for 802.11p.
constexpr double likely_drift = 1e-5;

/// A subcarrier on a peak of the channel has half of this, over the mean bin of a block.
constexpr double jump_height = 10;

/// A frame does not fill the sampled band, so it is denser than its power says.
constexpr double density_margin = 1.5;

/// The variance of a line's phase, by the Cramér-Rao bound. Rounding sets the floor.
double phase_variance(const SpectralLine& line, int count)
{
    return std::max(line.noise / (2 * count * std::norm(line.amplitude)), 1e-12);
}

void add_wave(std::span<const Sample> wave, Complex amplitude, std::span<Sample> samples)
{
    std::transform(
        samples.begin(), samples.end(), wave.begin(), samples.begin(),
        [factor = Sample(amplitude)](Sample sum, Sample value) { return sum + factor * value; });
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

/// Two lines that nearly cancel each other can fit any line that comes or goes, such as an STF's.
bool is_cancelled(const SpectralLine& line, std::span<const SpectralLine> lines, int count)
{
    Complex sum; // In the middle of the samples.
    for (const SpectralLine& other : lines) {
        const double turns = std::remainder(other.frequency - line.frequency, 1.0) * count;
        sum += std::abs(turns) < 1 ? other.amplitude * phasor(turns / 2) : 0;
    }
    return 4 * std::norm(sum) < std::norm(line.amplitude);
}

} // namespace

ToneCanceller::ToneCanceller(int block, int first_blocks)
    : d_block(block), d_first_blocks(first_blocks), d_blocks_to_search(first_blocks),
      d_finder(window_blocks * block), d_ones(block, 1), d_predicted(block),
      d_scaled(static_cast<std::size_t>(window_blocks) * block)
{
}

void ToneCanceller::restart()
{
    d_tones.clear();
    d_suspects.clear();
    d_filled = d_search_interval = 0;
    d_blocks_to_search = d_first_blocks;
}

bool ToneCanceller::clean(std::span<Sample> samples)
{
    bool has_changed = d_search_interval == 0; // The first search cleans what came before it.
    while (!samples.empty()) {
        // Without a tone there is nothing to do before the next search.
        const int blocks = d_tones.empty() ? d_blocks_to_search : 1;
        const auto piece =
            samples.first(std::min<std::size_t>(samples.size(), blocks * d_block - d_filled));
        if (!d_tones.empty()) {
            has_changed = true;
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
    return has_changed;
}

void ToneCanceller::end_block(Sample* end)
{
    if (!d_tones.empty()) {
        measure({end - d_block, end});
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
void ToneCanceller::measure(std::span<Sample> block)
{
    const double unit = d_tones[0].unit;
    const auto scaled = std::span(d_scaled).first(d_block);
    derotate(block, 0, 1 / unit, 0, scaled.data());
    double power = mean_power(scaled);
    for (Tone& tone : d_tones) {
        const double ratio = unit / tone.unit;
        const Complex error = Complex(inner_product(tone.wave, scaled.data())) * (ratio / d_block);
        if (std::norm(error) * d_block > jump_height * power * ratio * ratio) {
            follow_jump(tone, block);
            derotate(block, 0, 1 / unit, 0, scaled.data());
            power = mean_power(scaled);
            continue;
        }
        const double noise =
            std::max(density_margin * power * ratio * ratio / (2 * d_block), 1e-12);
        if (const double size = tone.subtracted; size > 0) {
            tone.phase.update(error.imag() / size, noise / (size * size));
        }
        tone.size.update(error.real() + tone.subtracted - tone.size[0], noise);
    }
}

/// A tone that ends, or a radio's gain that changes, leaves too much to learn by degrees: it would
/// bury a preamble. So the jump's place is found, and the block is corrected from there on.
void ToneCanceller::follow_jump(Tone& tone, std::span<Sample> block) const
{
    Complex sum;
    Complex jump;
    int length = 0;
    for (int count = 1; count <= d_block; ++count) {
        sum += Complex(block[d_block - count]) * std::conj(Complex(tone.wave[d_block - count])) /
               tone.unit;
        if (4 * count >= d_block && std::norm(sum) / count > std::norm(jump) * length) {
            jump = sum / (1.0 * count);
            length = count;
        }
    }
    if (length == 0) {
        return;
    }
    add_wave(std::span(tone.wave).last(length), -jump * tone.unit, block.last(length));
    const double rest = mean_power(block.last(length)) / (tone.unit * tone.unit);
    const double noise = std::max(density_margin * rest / (2 * length), 1e-12);
    const Complex now = tone.subtracted + jump;
    // What is left of a tone that has become faint says nothing of its phase.
    const bool has_turned =
        std::norm(now) > 16 * noise && (now.real() < 0 || now.imag() * now.imag() > 9 * noise);
    tone.size.restart(has_turned ? std::abs(now) : now.real(), noise);
    if (has_turned) {
        tone.phase.update(std::arg(now), noise / std::norm(now));
    }
}

/// A tone that has ended goes, and a false one goes soon. Two trackers on one frequency may hold
/// each other up, so both go, and a new search finds what is really there.
void ToneCanceller::drop_lost_tones()
{
    for (Tone& tone : d_tones) {
        const double deviation = std::sqrt(tone.size.variance());
        tone.is_proven = tone.is_proven || (deviation < 0.04 && tone.size[0] > 0.6);
        tone.subtracted = tone.size[0] > std::max(2 * deviation, 1e-3) ? tone.size[0] : 0;
        tone.faint_blocks = tone.subtracted > 0 ? 0 : tone.faint_blocks + 1;
        const auto is_twin = [&](const Tone& other) {
            return &other != &tone &&
                   are_alike(frequency_of(other), frequency_of(tone), 4 * window_blocks * d_block);
        };
        const bool is_there =
            tone.is_proven ? tone.faint_blocks < longest_interval : tone.subtracted > 0.6;
        tone.is_lost = !(is_there && tone.size[0] < 1e4 && tone.phase.variance() < 1) ||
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
    const auto& lines = d_finder.remove_lines(scaled);
    for (const auto& line : lines) {
        const auto is_same = [&](double frequency) {
            return are_alike(frequency, line.frequency, count);
        };
        const bool is_high = std::norm(line.amplitude) * count > sure_height * line.noise;
        if ((is_high && !is_cancelled(line, lines, count)) ||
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
               phase_process_noise},
              {{1}, {variance}, size_process_noise},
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
        add_wave(tone.wave, tone.unit * tone.subtracted, d_predicted);
    }
}

void ToneCanceller::append_frequencies(std::vector<double>& frequencies) const
{
    for (const Tone& tone : d_tones) {
        const bool is_at_dc = std::abs(frequency_of(tone)) * d_block < 1e-3;
        if (!tone.is_dc && !is_at_dc && tone.subtracted > 0) {
            frequencies.push_back(std::remainder(frequency_of(tone), 1.0));
        }
    }
}

} // namespace gr::kofdm
