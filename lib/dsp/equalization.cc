// From tones to symbols and soft bits.
#include "dsp/simd.h"

#include "dsp/detection.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/equalization.cc"
#include <hwy/foreach_target.h>

#include "dsp/matched_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::dsp::HWY_NAMESPACE {
namespace {

constexpr float tiny = 1e-30F;

template <bool IsSingle>
HWY_INLINE void equalize_tones(const Grid& step, const Belief& belief, const Rows& symbols,
                               const Rows& precision)
{
    for (int tone = 0; tone < step.columns(); tone += lanes) {
        const Matched<IsSingle> matched(step, belief, tone);
        const auto gain = all(step.code->gain()) * matched.channel_power;
        const auto inverse = all(1.0F) / (gain + all(tiny));
        for (int part = 0; part < matched.parts; part += 2) {
            const ComplexVector symbol{matched.projection[part], matched.projection[part + 1]};
            store(symbol * inverse, symbols, part / 2, tone);
        }
        store(gain / matched.spread, precision, 0, tone);
    }
}

void equalize_step(const Grid& step, const Belief& belief, const Rows& symbols,
                   const Rows& precision)
{
    if (step.links() == 1) {
        equalize_tones<true>(step, belief, symbols, precision);
    } else {
        equalize_tones<false>(step, belief, symbols, precision);
    }
}

template <int AxisBits>
HWY_INLINE void demap_part(const Constellation& constellation, const float* values,
                           const Rows& precision, const Rows& soft_bits)
{
    for (int tone = 0; tone < precision.columns; tone += lanes) {
        const auto value = hn::LoadU(Floats{}, values + tone);
        Vector nearest[AxisBits][2];
#pragma GCC unroll 8
        for (int label = 0; label < 1 << AxisBits; ++label) {
            const auto offset = value - all(constellation.level[label]);
#pragma GCC unroll 3
            for (int bit = 0; bit < AxisBits; ++bit) {
                const int mask = 1 << (AxisBits - 1 - bit);
                auto& distance = nearest[bit][(label & mask) != 0];
                const bool is_first = label == 0 || label == mask;
                distance = is_first ? offset * offset : Min(distance, offset * offset);
            }
        }
        for (int bit = 0; bit < AxisBits; ++bit) {
            store((nearest[bit][0] - nearest[bit][1]) * load_real(precision, 0, tone), soft_bits,
                  bit, tone);
        }
    }
}

void demap_circle(const Constellation& constellation, const Rows& symbols, const Rows& precision,
                  const Rows& soft_bits)
{
    const auto large = all(2 * constellation.level[0]);
    const auto small = all(2 * constellation.level[2]);
    for (int tone = 0; tone < precision.columns; tone += lanes) {
        const auto [re, im] = load(symbols, 0, tone) * load_real(precision, 0, tone);
        // The match of the best point with the larger real part, and with the larger imaginary one.
        const auto flat = MulAdd(large, Abs(re), small * Abs(im));
        const auto steep = MulAdd(small, Abs(re), large * Abs(im));
        const auto sign_bit = [&](Vector part, Vector in_flat, Vector in_steep) HWY_ATTR {
            const auto twice = all(2.0F) * Abs(part);
            const auto mirrored =
                Max(NegMulAdd(twice, in_flat, flat), NegMulAdd(twice, in_steep, steep));
            return CopySign(Max(flat, steep) - mirrored, Neg(part));
        };
        store(sign_bit(re, large, small), soft_bits, 0, tone);
        store(sign_bit(im, small, large), soft_bits, 1, tone);
        store(steep - flat, soft_bits, 2, tone);
    }
}

void demap_step(const Constellation& constellation, const Rows& symbols, const Rows& precision,
                const Rows& soft_bits)
{
    if (constellation.is_circle) {
        demap_circle(constellation, symbols, precision, soft_bits);
        return;
    }
    for (int symbol = 0; symbol < symbols.rows; ++symbol) {
        for (int axis = 0; axis < constellation.axes; ++axis) {
            const float* values = axis == 0 ? symbols.re_row(symbol) : symbols.im_row(symbol);
            const Rows out =
                soft_bits.group(symbol * constellation.axes + axis, constellation.axis_bits);
            if (constellation.axis_bits == 1) {
                demap_part<1>(constellation, values, precision, out);
            } else if (constellation.axis_bits == 2) {
                demap_part<2>(constellation, values, precision, out);
            } else {
                demap_part<3>(constellation, values, precision, out);
            }
        }
    }
}

} // namespace
} // namespace gr::kofdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm::dsp {

HWY_EXPORT(equalize_step);
HWY_EXPORT(demap_step);

void equalize(const Grid& step, const Belief& belief, const Rows& symbols, const Rows& precision)
{
    HWY_DYNAMIC_DISPATCH(equalize_step)(step, belief, symbols, precision);
}

void demap(const Constellation& constellation, const Rows& symbols, const Rows& precision,
           const Rows& soft_bits)
{
    HWY_DYNAMIC_DISPATCH(demap_step)(constellation, symbols, precision, soft_bits);
}

} // namespace gr::kofdm::dsp
#endif
