// Real and complex float vectors for the kernels; compiled once per instruction set.
#if defined(KOFDM_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef KOFDM_VECTORS_INL_H
#undef KOFDM_VECTORS_INL_H
#else
#define KOFDM_VECTORS_INL_H
#endif

#include "numeric/matrix.h"
#include "numeric/types.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, most_lanes>;
using Vector = hn::Vec<Floats>;
constexpr int lanes = hn::MaxLanes(Floats{});

HWY_INLINE Vector all(float value)
{
    return hn::Set(Floats{}, value);
}

HWY_INLINE float total(Vector vector)
{
    return hn::GetLane(hn::SumOfLanes(Floats{}, vector));
}

#if HWY_TARGET != HWY_SCALAR
/// The sum of a vector's blocks of four.
template <typename Wide>
HWY_INLINE hn::Vec<hn::Full128<float>> fold(Wide vector)
{
    const hn::Half<hn::DFromV<Wide>> half;
    if constexpr (hn::MaxLanes(half) < 4) {
        return vector;
    } else {
        return fold(LowerHalf(half, vector) + UpperHalf(half, vector));
    }
}
#endif

struct ComplexVector {
    Vector re;
    Vector im;
};

HWY_INLINE ComplexVector all(Sample value)
{
    return {all(value.real()), all(value.imag())};
}

HWY_INLINE ComplexVector operator+(ComplexVector a, ComplexVector b)
{
    return {a.re + b.re, a.im + b.im};
}

HWY_INLINE ComplexVector operator-(ComplexVector a, ComplexVector b)
{
    return {a.re - b.re, a.im - b.im};
}

HWY_INLINE ComplexVector operator*(ComplexVector a, Vector scale)
{
    return {a.re * scale, a.im * scale};
}

HWY_INLINE ComplexVector operator*(ComplexVector a, ComplexVector b)
{
    return {NegMulAdd(a.im, b.im, a.re * b.re), MulAdd(a.im, b.re, a.re * b.im)};
}

/// conj(a) b
HWY_INLINE ComplexVector conj_times(ComplexVector a, ComplexVector b)
{
    return {MulAdd(a.im, b.im, a.re * b.re), NegMulAdd(a.im, b.re, a.re * b.im)};
}

/// Re conj(a) b
HWY_INLINE Vector dot(ComplexVector a, ComplexVector b)
{
    return MulAdd(a.im, b.im, a.re * b.re);
}

HWY_INLINE Vector norm(ComplexVector a)
{
    return dot(a, a);
}

HWY_INLINE Vector load_real(const Rows& rows, int row, int column)
{
    return hn::LoadU(Floats{}, rows.re_row(row) + column);
}

HWY_INLINE ComplexVector load(const Rows& rows, int row, int column)
{
    return {load_real(rows, row, column), hn::LoadU(Floats{}, rows.im_row(row) + column)};
}

HWY_INLINE void store(Vector value, const Rows& rows, int row, int column)
{
    hn::StoreU(value, Floats{}, rows.re_row(row) + column);
}

HWY_INLINE void store(ComplexVector value, const Rows& rows, int row, int column)
{
    store(value.re, rows, row, column);
    hn::StoreU(value.im, Floats{}, rows.im_row(row) + column);
}

HWY_INLINE ComplexVector load(const Sample* samples)
{
    ComplexVector value;
    hn::LoadInterleaved2(Floats{}, reinterpret_cast<const float*>(samples), value.re, value.im);
    return value;
}

HWY_INLINE void store(ComplexVector value, Sample* samples)
{
    hn::StoreInterleaved2(value.re, value.im, Floats{}, reinterpret_cast<float*>(samples));
}

/// Σ taps[n] samples[n], for real taps that each stand twice: for I and for Q. There are `count`
/// samples, a multiple of 8.
HWY_INLINE Sample filtered(const float* taps, const Sample* samples, int count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    const auto add = [&](int n, Vector sum) HWY_ATTR {
        return MulAdd(hn::LoadU(Floats{}, taps + n), hn::LoadU(Floats{}, parts + n), sum);
    };
    auto early = all(0.0F);
    auto late = all(0.0F);
    int n = 0;
    for (; n + 2 * lanes <= 2 * count; n += 2 * lanes) {
        early = add(n, early);
        late = add(n + lanes, late);
    }
#if HWY_TARGET == HWY_SCALAR
    return {total(early), total(late)};
#else
    const auto quarter = fold(n < 2 * count ? add(n, early + late) : early + late);
    const auto sums = quarter + Shuffle1032(quarter);
    return {GetLane(sums), GetLane(Shuffle2301(sums))};
#endif
}

/// exp(x) for x ≤ 0, within 1e-5. It stops falling at e⁻³⁰, as denormal numbers are slow.
HWY_INLINE Vector falling_exp(Vector x)
{
    const auto octaves = Max(x, all(-30.0F)) * all(std::numbers::log2e_v<float>);
    const auto whole = NearestInt(octaves);
    const auto rest = (octaves - ConvertTo(Floats{}, whole)) * all(std::numbers::ln2_v<float>);
    auto series = MulAdd(rest, all(1.0F / 120), all(1.0F / 24));
    for (const float coefficient : {1.0F / 6, 0.5F, 1.0F, 1.0F}) {
        series = MulAdd(series, rest, all(coefficient));
    }
    const hn::RebindToSigned<Floats> integers;
    return BitCast(Floats{}, BitCast(integers, series) + hn::ShiftLeft<23>(whole));
}

} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
