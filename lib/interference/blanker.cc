#include "interference/blanker.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::kofdm {
namespace {

constexpr int period = 16;

/// An OFDM sample has this much more than the mean power once in 10⁷.
constexpr double outlier_ratio = 16;

/// An impulse is compared with so many samples on each side, and is no longer itself. Its own weak
/// samples may hide its ends.
constexpr std::size_t side = 32;
constexpr std::size_t longest_impulse = side + 4;

/// Within a strong impulse, so many samples in a row are weak about once in 10⁴ impulses.
constexpr std::size_t longest_lull = 4;

/// As if samples of no power filled the side up.
float median_power(std::span<const Sample> samples)
{
    std::array<float, side> powers{};
    std::transform(samples.begin(), samples.end(), powers.begin(),
                   [](Sample value) { return std::norm(value); });
    std::nth_element(powers.begin(), powers.begin() + side / 2, powers.end());
    return powers[side / 2];
}

/// That of the louder side.
float power_around(std::span<const Sample> samples, std::size_t first, std::size_t end)
{
    return std::max(median_power(samples.first(first).last(std::min(first, side))),
                    median_power(samples.subspan(end, std::min(samples.size() - end, side))));
}

} // namespace

bool Blanker::measure(std::span<const Sample> samples)
{
    d_sums.assign(samples.size() / period, {});
    add_period_sums(samples.data(), period, 0, d_sums);
    d_energies.resize(d_sums.size());
    std::transform(d_sums.begin(), d_sums.end(), d_energies.begin(),
                   [](const PeriodSums& sums) { return sums.energy; });
    // Where the periods are even, as they mostly are, their mean will do.
    const double mean = std::reduce(d_energies.begin(), d_energies.end()) / count_of(d_energies);
    if (*std::max_element(d_energies.begin(), d_energies.end()) < 1.7 * mean) {
        d_limit = outlier_ratio * mean / (period - 1);
        return false;
    }
    const auto middle = d_energies.begin() + count_of(d_energies) / 2;
    std::nth_element(d_energies.begin(), middle, d_energies.end());
    const double median = *middle;
    const auto place = std::find_if(d_sums.begin(), d_sums.end(),
                                    [&](auto& sums) { return sums.energy == median; });
    const auto typical = samples.subspan((place - d_sums.begin()) * period, period);
    d_mean = std::accumulate(typical.begin(), typical.end(), Complex{},
                             [](Complex sum, Sample value) { return sum + Complex(value); }) /
             (1.0 * period);
    d_limit = outlier_ratio * median / (period - 1);
    return median > 0 && *std::max_element(middle, d_energies.end()) > median + 0.75 * d_limit;
}

bool Blanker::may_have_outliers(std::span<const Sample> samples)
{
    return peak_power(samples) > outlier_ratio * mean_power(samples);
}

int Blanker::count_outliers(std::span<const Sample> samples) const
{
    return static_cast<int>(std::count_if(samples.begin(), samples.end(), [this](Sample sample) {
        return is_outlier(sample, d_mean);
    }));
}

int Blanker::blank(std::span<Sample> samples) const
{
    int count = 0;
    for (Sample& sample : samples) {
        if (is_outlier(sample, d_mean)) {
            sample = Sample(d_mean);
            ++count;
        }
    }
    return count;
}

int Blanker::blank_impulses(std::span<Sample> samples) const
{
    int count = 0;
    for (std::size_t first = 0; first < samples.size(); ++first) {
        if (!is_outlier(samples[first], 0)) {
            continue;
        }
        std::size_t end = first + 1;
        for (std::size_t n = end; n < std::min(end + longest_lull, samples.size()); ++n) {
            end = is_outlier(samples[n], 0) ? n + 1 : end;
        }
        const auto run = samples.subspan(first, end - first);
        if (run.size() <= longest_impulse &&
            mean_power(run) > outlier_ratio * power_around(samples, first, end)) {
            std::ranges::fill(run, Sample{});
            count += count_of(run);
        } else { // A burst may still have an impulse within it.
            for (std::size_t n = first; n < end; ++n) {
                const bool stands_out =
                    is_outlier(samples[n], 0) &&
                    std::norm(samples[n]) > outlier_ratio * power_around(samples, n, n);
                samples[n] = stands_out ? Sample{} : samples[n];
                count += stands_out ? 1 : 0;
            }
        }
        first = end - 1;
    }
    return count;
}

} // namespace gr::kofdm
