// The stream's correlation with itself, a period at a time.
#include "numeric/simd.h"

#include "sync/autocorrelation.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/autocorrelation.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// For the rare period whose squares leave the range of a float.
PeriodSums wide_period_sums(const Sample* now, int period, int lag)
{
    PeriodSums sums;
    if (std::all_of(now, now + period, [](Sample value) { return value == Sample{}; })) {
        return sums;
    }
    Complex mean;
    for (int n = 0; n < period; ++n) {
        mean += Complex(now[n]);
    }
    mean /= period;
    for (int n = 0; n < period; ++n) {
        const Complex value = Complex(now[n]) - mean;
        sums.product += value * std::conj(Complex(now[n - lag]));
        sums.energy += std::norm(value);
    }
    return sums;
}

#if HWY_TARGET == HWY_SCALAR

HWY_INLINE PeriodSums period_sums(const Sample* now, int period, int lag)
{
    return wide_period_sums(now, period, lag);
}

#else

/// Two samples a vector, as they lie in memory: sums across wider vectors cost more than they save.
HWY_INLINE PeriodSums period_sums(const Sample* now, int period, int lag)
{
    const hn::Full128<float> d;
    const auto* parts = reinterpret_cast<const float*>(now);
    const auto* earlier = reinterpret_cast<const float*>(now - lag);
    auto mean = Zero(d);
    for (int n = 0; n < 2 * period; n += 16) {
        mean += (LoadU(d, parts + n) + LoadU(d, parts + n + 4)) +
                (LoadU(d, parts + n + 8) + LoadU(d, parts + n + 12));
    }
    mean = (mean + Shuffle1032(mean)) * Set(d, 1 / static_cast<float>(period));

    // The centred values sum to zero, so any constant may be taken from the earlier ones.
    auto energy = Zero(d);
    auto straight = Zero(d);
    auto crossed = Zero(d);
    for (int n = 0; n < 2 * period; n += 8) {
        const auto first = LoadU(d, parts + n) - mean;
        const auto second = LoadU(d, parts + n + 4) - mean;
        const auto first_before = LoadU(d, earlier + n) - mean;
        const auto second_before = LoadU(d, earlier + n + 4) - mean;
        energy += MulAdd(first, first, second * second);
        straight += MulAdd(first, first_before, second * second_before);
        crossed += MulAdd(Shuffle2301(first), first_before, Shuffle2301(second) * second_before);
    }
    crossed += Shuffle1032(crossed);
    const PeriodSums sums{
        {GetLane(SumOfLanes(d, straight)), GetLane(crossed - Shuffle2301(crossed))},
        GetLane(SumOfLanes(d, energy))};
    const bool is_in_range = sums.energy > 1e-25 && sums.energy + std::norm(sums.product) < 1e60;
    return is_in_range ? sums : wide_period_sums(now, period, lag);
}

#endif

void add_sums(const Sample* now, int period, int lag, std::span<PeriodSums> sums)
{
    for (auto& sum : sums) {
        const PeriodSums fresh = period_sums(now, period, lag);
        sum.product += fresh.product;
        sum.energy += fresh.energy;
        now += period;
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(add_sums);

void add_period_sums(const Sample* samples, int period, int lag, std::span<PeriodSums> sums)
{
    HWY_DYNAMIC_DISPATCH(add_sums)(samples, period, lag, sums);
}

} // namespace gr::kofdm
#endif
