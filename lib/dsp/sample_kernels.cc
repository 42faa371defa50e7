#include "dsp/simd.h"

#include "dsp/sample_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/sample_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::dsp::HWY_NAMESPACE {
namespace {

HWY_INLINE Sample total(ComplexVector value)
{
    return {HWY_NAMESPACE::total(value.re), HWY_NAMESPACE::total(value.im)};
}

std::size_t copy_finite_parts(const float* in, std::size_t count, float* out)
{
    std::size_t finite = 0;
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto values = LoadU(Floats{}, in + i);
        const auto is_finite = IsFinite(values);
        StoreU(IfThenElseZero(is_finite, values), Floats{}, out + i);
        finite += CountTrue(Floats{}, is_finite);
    }
    for (; i < count; ++i) {
        out[i] = std::isfinite(in[i]) ? in[i] : 0;
        finite += std::isfinite(in[i]) ? 1 : 0;
    }
    return count - finite;
}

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

void derotate_samples(std::span<const Sample> in, Sample dc, Complex gain, double frequency,
                      Sample* out)
{
    // The phase runs in double precision, and each vector gets the same small offsets from it.
    std::array<Sample, lanes> offsets;
    const Complex turn = phasor(-frequency);
    Complex stride = 1;
    for (auto& offset : offsets) {
        offset = Sample(stride);
        stride *= turn;
    }
    const auto within = load(offsets.data());
    std::size_t n = 0;
    for (; n + lanes <= in.size(); n += lanes, gain *= stride) {
        store((load(&in[n]) - all(dc)) * (within * all(Sample(gain))), out + n);
    }
    for (; n < in.size(); ++n, gain *= turn) {
        out[n] = (in[n] - dc) * Sample(gain);
    }
}

void multiply_samples(std::span<const Sample> a, const Sample* b, Sample* out)
{
    std::size_t n = 0;
    for (; n + lanes <= a.size(); n += lanes) {
        store(load(&a[n]) * load(b + n), out + n);
    }
    for (; n < a.size(); ++n) {
        out[n] = a[n] * b[n];
    }
}

Sample sum_products(std::span<const Sample> a, const Sample* b)
{
    auto sums = all(Sample{});
    std::size_t n = 0;
    for (; n + lanes <= a.size(); n += lanes) {
        sums = sums + conj_times(load(&a[n]), load(b + n));
    }
    Sample sum = total(sums);
    for (; n < a.size(); ++n) {
        sum += std::conj(a[n]) * b[n];
    }
    return sum;
}

// Below, the views are copies, or the compiler would read their shapes again after every store.

void multiply_by_row(const Rows& result, const Rows& source, const Rows& factors)
{
    const Rows out = result;
    const Rows in = source;
    for (int tone = 0; tone < in.columns; tone += lanes) {
        const auto factor = load(factors, 0, tone);
        for (int row = 0; row < in.rows; ++row) {
            store(load(in, row, tone) * factor, out, row, tone);
        }
    }
}

void multiply_by_column(const Rows& result, const Rows& source, std::span<const Sample> factors)
{
    const Rows out = result;
    const Rows in = source;
    const int height = in.rows / count_of(factors);
    for (int row = 0, group = 0; row < in.rows; ++group) {
        const ComplexVector factor{all(factors[group].real()), all(factors[group].imag())};
        for (const int end = row + height; row < end; ++row) {
            for (int tone = 0; tone < in.columns; tone += lanes) {
                store(load(in, row, tone) * factor, out, row, tone);
            }
        }
    }
}

void divide_by_rows(const Rows& result, const Rows& source, const Rows& divisors)
{
    const Rows out = result;
    const Rows in = source;
    const Rows by = divisors;
    const int height = in.rows / by.rows;
    for (int group = 0; group < by.rows; ++group) {
        for (int tone = 0; tone < in.columns; tone += lanes) {
            const auto divisor = load(by, group, tone);
            const auto scaled = divisor * (all(1.0F) / Max(norm(divisor), all(1e-20F)));
            for (int row = group * height; row < (group + 1) * height; ++row) {
                store(conj_times(scaled, load(in, row, tone)), out, row, tone);
            }
        }
    }
}

} // namespace
} // namespace gr::kofdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm::dsp {

HWY_EXPORT(copy_finite_parts);
HWY_EXPORT(add_sums);
HWY_EXPORT(derotate_samples);
HWY_EXPORT(multiply_samples);
HWY_EXPORT(sum_products);
HWY_EXPORT(multiply_by_row);
HWY_EXPORT(multiply_by_column);
HWY_EXPORT(divide_by_rows);

std::size_t copy_finite(std::span<const Sample> in, Sample* out)
{
    return HWY_DYNAMIC_DISPATCH(copy_finite_parts)(reinterpret_cast<const float*>(in.data()),
                                                   2 * in.size(), reinterpret_cast<float*>(out));
}

void add_period_sums(const Sample* samples, int period, int lag, std::span<PeriodSums> sums)
{
    HWY_DYNAMIC_DISPATCH(add_sums)(samples, period, lag, sums);
}

void derotate(std::span<const Sample> in, Sample dc, Complex gain, double frequency, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(derotate_samples)(in, dc, gain, frequency, out);
}

void multiply(std::span<const Sample> a, const Sample* b, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_samples)(a, b, out);
}

Sample inner_product(std::span<const Sample> a, const Sample* b)
{
    return HWY_DYNAMIC_DISPATCH(sum_products)(a, b);
}

void rotate_tones(const Rows& out, const Rows& in, const Rows& factors)
{
    HWY_DYNAMIC_DISPATCH(multiply_by_row)(out, in, factors);
}

void rotate_groups(const Rows& out, const Rows& in, std::span<const Sample> factors)
{
    HWY_DYNAMIC_DISPATCH(multiply_by_column)(out, in, factors);
}

void divide_groups(const Rows& out, const Rows& in, const Rows& divisors)
{
    HWY_DYNAMIC_DISPATCH(divide_by_rows)(out, in, divisors);
}

} // namespace gr::kofdm::dsp
#endif
