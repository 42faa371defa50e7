// The stream's correlation with itself, a period at a time.
#include "numeric/simd.h"

#include "numeric/autocorrelation.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/autocorrelation.cc"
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

/// The four values in each block of a vector.
template <typename Tag>
HWY_INLINE hn::Vec<Tag> repeat(Tag d, hn::Vec<hn::Full128<float>> block)
{
    if constexpr (hn::MaxLanes(d) == 4) {
        return block;
    } else {
        const auto half = repeat(hn::Half<Tag>{}, block);
        return Combine(d, half, half);
    }
}

/// I and Q stay side by side, as they lie in memory.
HWY_INLINE PeriodSums period_sums(const Sample* now, int period, int lag)
{
    const hn::Full128<float> d;
    const Floats wide;
    const auto* parts = reinterpret_cast<const float*>(now);
    const auto* earlier = reinterpret_cast<const float*>(now - lag);
    auto sum = LoadU(wide, parts);
    for (int n = lanes; n < 2 * period; n += lanes) {
        sum += LoadU(wide, parts + n);
    }
    const auto pairs = fold(sum);
    const auto mean =
        repeat(wide, (pairs + Shuffle1032(pairs)) * Set(d, 1 / static_cast<float>(period)));

    // The centred values sum to zero, so any constant may be taken from the earlier ones.
    auto squares = Zero(wide);
    auto products = Zero(wide);
    auto crossings = Zero(wide);
    for (int n = 0; n < 2 * period; n += lanes) {
        const auto value = LoadU(wide, parts + n) - mean;
        const auto before = LoadU(wide, earlier + n) - mean;
        squares = MulAdd(value, value, squares);
        products = MulAdd(value, before, products);
        crossings = MulAdd(Shuffle2301(value), before, crossings);
    }
    const auto energy = fold(squares);
    const auto straight = fold(products);
    auto crossed = fold(crossings);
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
        // The usual period is worth loops of a known length.
        const PeriodSums fresh =
            period == 16 ? period_sums(now, 16, lag) : period_sums(now, period, lag);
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
