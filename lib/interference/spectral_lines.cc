#include "interference/spectral_lines.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

constexpr int most_lines = 6;

/// Noise stands this far above its mean in about one bin of 10⁸.
constexpr double least_height = 20;

/// The bins on each side that a line is compared with.
constexpr int neighbours = 32;

/// Between the quarters of the samples, over the line's power. Noise gives a line of the least
/// height 0.15, and an STF, which fills at most 5/8 of them, gives 0.45.
constexpr double most_variance = 0.25;

} // namespace

LineFinder::LineFinder(int size) : d_fft(size), d_powers(size), d_ones(size, 1), d_turned(size) {}

const std::vector<SpectralLine>& LineFinder::remove_lines(std::span<Sample> samples)
{
    d_lines.clear();
    for (int unsteady = 0;
         unsteady < 2 && count_of(d_lines) < most_lines && add_strongest(samples);) {
        refit(samples);
        unsteady = static_cast<int>(std::count_if(
            d_lines.begin(), d_lines.end(), [&](auto& line) { return !is_steady(samples, line); }));
    }
    if (d_lines.empty()) {
        return d_lines;
    }
    measure_spectrum(samples);
    for (auto& line : d_lines) {
        const auto& around =
            powers_around(static_cast<int>(std::lround(line.frequency * count_of(d_powers))));
        // At the edge of a frame's band, only one side shows what the frame puts there.
        const auto middle = around.begin() + neighbours;
        line.noise =
            std::max(std::reduce(around.begin(), middle), std::reduce(middle + 1, around.end())) /
            neighbours;
    }
    // A frame that repeats one symbol is a comb of lines, none of which stands above the mean of
    // the rest.
    const auto is_tone = [&](const SpectralLine& line) {
        const double power = std::norm(line.amplitude);
        return power * count_of(samples) > least_height * line.noise && is_steady(samples, line) &&
               !is_part_of_burst(samples, line);
    };
    // A line may have looked steady only beside one that goes.
    while (true) {
        std::vector<SpectralLine> tones;
        std::vector<SpectralLine> others;
        std::partition_copy(d_lines.begin(), d_lines.end(), std::back_inserter(tones),
                            std::back_inserter(others), is_tone);
        if (others.empty()) {
            return d_lines;
        }
        for (const SpectralLine& line : others) {
            add(samples, line, 1);
        }
        d_lines = std::move(tones);
    }
}

/// Each line's leakage has biased the fits of the others. Close ones can only be fitted together.
void LineFinder::refit(std::span<Sample> samples)
{
    for (int round = 0; round < 10 && d_lines.size() > 1; ++round) {
        if (step_together(samples) < 1e-3) {
            return;
        }
    }
}

/// One Gauss-Newton step: what is left is fitted by each line's wave, and by that times a ramp.
/// Returns the furthest move, in bins.
double LineFinder::step_together(std::span<Sample> samples)
{
    const int count = count_of(samples);
    const int terms = 2 * count_of(d_lines);
    d_waves.resize(samples.size() * terms);
    const auto wave = [&](int term) {
        return std::span(d_waves).subspan(term * samples.size(), count);
    };
    if (count_of(d_ramp) != count) {
        d_ramp.clear();
        for (int n = 0; n < count; ++n) {
            d_ramp.emplace_back(static_cast<float>(n) / static_cast<float>(count) - 0.5F);
        }
    }
    for (int term = 0; term < terms; term += 2) {
        derotate(std::span(d_ones).first(count), 0, 1, -d_lines[term / 2].frequency,
                 wave(term).data());
        multiply(wave(term), d_ramp.data(), wave(term + 1).data());
    }
    const int padded = round_up(terms, column_multiple);
    d_gram.reset(padded, padded, Domain::complex);
    std::vector<Complex> matched(terms);
    for (int row = 0; row < padded; ++row) {
        for (int column = 0; row < terms && column <= row; ++column) {
            const Complex product = inner_product(wave(row), wave(column).data());
            d_gram.set(column, row, std::conj(product));
            d_gram.set(row, column, product);
        }
        d_gram.set(row, row, d_gram.at(row, row).real() + 1e-5 * count);
    }
    for (int row = 0; row < terms; ++row) {
        matched[row] = inner_product(wave(row), samples.data());
    }
    Algebra<double>::invert(d_gram);

    const auto solution = [&](int row) {
        Complex sum;
        for (int column = 0; column < terms; ++column) {
            sum += d_gram.at(row, column) * matched[column];
        }
        return sum;
    };
    double furthest = 0;
    for (int term = 0; term < terms; term += 2) {
        SpectralLine& line = d_lines[term / 2];
        add(samples, line, 1);
        line.amplitude += solution(term);
        const double turns = (solution(term + 1) / line.amplitude).imag() / two_pi;
        const double move = std::isfinite(turns) ? std::clamp(turns, -0.2, 0.2) : 0;
        line.frequency += move / count;
        line.amplitude *= phasor(-move / 2);
        add(samples, line, -1);
        furthest = std::max(furthest, std::abs(move));
    }
    return furthest;
}

/// It is held against the median on each side, which other lines do not raise.
bool LineFinder::add_strongest(std::span<Sample> samples)
{
    measure_spectrum(samples);
    const auto peak = std::max_element(d_powers.begin(), d_powers.end());
    const auto bin = static_cast<int>(peak - d_powers.begin());
    const auto around = std::span(powers_around(bin));
    // A line between two bins shows 0.4 of its power in each, and the median is 0.7 of the mean.
    const auto is_high = [bar = *peak / (0.6 * least_height)](float power) { return power > bar; };
    for (const auto side : {around.first(neighbours), around.last(neighbours)}) {
        if (2 * std::count_if(side.begin(), side.end(), is_high) >= neighbours) {
            return false;
        }
    }
    const double rounding = d_lines.empty() ? 0 : 1e-8 * std::norm(d_lines[0].amplitude);
    if (!(*peak > rounding * count_of(samples))) {
        return false;
    }
    d_lines.push_back({std::remainder(1.0 * bin / count_of(d_powers), 1.0), {}, 0});
    fit(samples, d_lines.back());
    return true;
}

/// Refines the frequency by the phase from quarter to quarter, and subtracts the line.
void LineFinder::fit(std::span<Sample> samples, SpectralLine& line)
{
    for (int round = 0; round < 2; ++round) {
        const auto means = quarter_means(samples, line.frequency);
        const double outer = std::arg(means[3] * std::conj(means[0]));
        const double inner = std::arg(means[2] * std::conj(means[1]));
        line.frequency += 0.4 * (3 * outer + inner) / (two_pi * count_of(samples));
    }
    const auto means = quarter_means(samples, line.frequency);
    line.amplitude = std::accumulate(means.begin(), means.end(), Complex{}) / 4.0;
    add(samples, line, -1);
}

void LineFinder::add(std::span<Sample> samples, const SpectralLine& line, double factor)
{
    derotate(std::span(d_ones).first(samples.size()), 0, factor * line.amplitude, -line.frequency,
             d_turned.data());
    std::transform(samples.begin(), samples.end(), d_turned.begin(), samples.begin(), std::plus{});
}

/// A preamble's or a burst's lines are not.
bool LineFinder::is_steady(std::span<const Sample> rest, const SpectralLine& line)
{
    double variance = 0;
    for (const Complex mean : quarter_means(rest, line.frequency)) {
        variance += std::norm(mean) / 4;
    }
    return variance < most_variance * std::norm(line.amplitude);
}

/// Close lines of any size can add up to a burst, by cancelling elsewhere. A tone is in the
/// quietest quarter too, though a neighbour's beat may take much of it. Far lines, such as DC,
/// would fill that quarter, and stay out.
bool LineFinder::is_part_of_burst(std::span<const Sample> rest, const SpectralLine& line)
{
    d_waves.assign(rest.begin(), rest.end());
    for (const SpectralLine& other : d_lines) {
        if (std::abs(std::remainder(other.frequency - line.frequency, 1.0)) * count_of(rest) < 4) {
            add(d_waves, other, 1);
        }
    }
    const std::size_t length = rest.size() / 4;
    for (std::size_t quarter = 0; quarter < 4; ++quarter) {
        const auto part = std::span(d_waves).subspan(quarter * length, length);
        if (!(20 * mean_power(part) > std::norm(line.amplitude))) {
            return true;
        }
    }
    return false;
}

/// Scaled so that white noise shows its power in each bin.
void LineFinder::measure_spectrum(std::span<const Sample> samples)
{
    const auto input = d_fft.input();
    std::fill(std::copy(samples.begin(), samples.end(), input.begin()), input.end(), Sample{});
    const auto bins = d_fft.run();
    const float scale = 1 / static_cast<float>(samples.size());
    std::transform(bins.begin(), bins.end(), d_powers.begin(),
                   [scale](Sample bin) { return scale * std::norm(bin); });
}

std::vector<float>& LineFinder::powers_around(int bin)
{
    const int size = count_of(d_powers);
    d_around.resize(2 * neighbours + 1);
    int index = (bin - neighbours + 4 * size) % size;
    for (float& power : d_around) {
        power = d_powers[index];
        index = index + 1 == size ? 0 : index + 1;
    }
    return d_around;
}

std::array<Complex, 4> LineFinder::quarter_means(std::span<const Sample> samples, double frequency)
{
    derotate(samples, 0, 1, frequency, d_turned.data());
    const std::size_t length = samples.size() / 4;
    std::array<Complex, 4> means;
    for (std::size_t quarter = 0; quarter < means.size(); ++quarter) {
        means[quarter] = inner_product({d_ones.data(), length}, &d_turned[quarter * length]) /
                         static_cast<float>(length);
    }
    return means;
}

} // namespace gr::kofdm
