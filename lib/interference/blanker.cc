#include "interference/blanker.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::kofdm {
namespace {

constexpr int period = 16;

/// An OFDM sample has this much more than the mean power once in 10⁷.
constexpr double outlier_ratio = 16;

/// An impulse is shorter than half of so many samples.
constexpr std::size_t side = 32;

/// As if samples of no power filled the side up.
float median_power(std::span<const Sample> samples)
{
    std::array<float, side> powers{};
    std::transform(samples.begin(), samples.end(), powers.begin(),
                   [](Sample value) { return std::norm(value); });
    std::nth_element(powers.begin(), powers.begin() + side / 2, powers.end());
    return powers[side / 2];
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
    for (std::size_t n = 0; n < samples.size(); ++n) {
        if (!is_outlier(samples[n], 0)) {
            continue;
        }
        const float around =
            std::max(median_power(samples.first(n).last(std::min(n, side))),
                     median_power(samples.subspan(n, std::min(samples.size() - n, side))));
        if (std::norm(samples[n]) > outlier_ratio * around) {
            samples[n] = 0;
            ++count;
        }
    }
    return count;
}

} // namespace gr::kofdm
