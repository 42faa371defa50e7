// An LLR is the difference of the squared distances to the nearest point with each value of the
// bit, times the symbol's precision. Square QAM parts into its two axes.
#include "numeric/simd.h"

#include "modem/llr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/llr.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

template <int AxisBits>
HWY_INLINE void axis_llrs(const Constellation& constellation, const float* values,
                          const Rows& precision, const Rows& llrs)
{
    for (int subcarrier = 0; subcarrier < precision.columns; subcarrier += lanes) {
        const auto value = hn::LoadU(Floats{}, values + subcarrier);
        Vector nearest[AxisBits][2];
#pragma GCC unroll 32
        for (int label = 0; label < 1 << AxisBits; ++label) {
            const auto offset = value - all(constellation.level[label]);
#pragma GCC unroll 5
            for (int bit = 0; bit < AxisBits; ++bit) {
                const int mask = 1 << (AxisBits - 1 - bit);
                auto& distance = nearest[bit][(label & mask) != 0];
                const bool is_first = label == 0 || label == mask;
                distance = is_first ? offset * offset : Min(distance, offset * offset);
            }
        }
        for (int bit = 0; bit < AxisBits; ++bit) {
            store((nearest[bit][0] - nearest[bit][1]) * load_real(precision, 0, subcarrier), llrs,
                  bit, subcarrier);
        }
    }
}

void psk8_llrs(const Constellation& constellation, const Rows& symbols, const Rows& precision,
               const Rows& llrs)
{
    const auto large = all(2 * constellation.level[0]);
    const auto small = all(2 * constellation.level[2]);
    for (int subcarrier = 0; subcarrier < precision.columns; subcarrier += lanes) {
        const auto [re, im] = load(symbols, 0, subcarrier) * load_real(precision, 0, subcarrier);
        // The match of the best point with the larger real part, and with the larger imaginary one.
        const auto flat = MulAdd(large, Abs(re), small * Abs(im));
        const auto steep = MulAdd(small, Abs(re), large * Abs(im));
        const auto sign_bit = [&](Vector part, Vector in_flat, Vector in_steep) HWY_ATTR {
            const auto twice = all(2.0F) * Abs(part);
            const auto mirrored =
                Max(NegMulAdd(twice, in_flat, flat), NegMulAdd(twice, in_steep, steep));
            return CopySign(Max(flat, steep) - mirrored, Neg(part));
        };
        store(sign_bit(re, large, small), llrs, 0, subcarrier);
        store(sign_bit(im, small, large), llrs, 1, subcarrier);
        store(steep - flat, llrs, 2, subcarrier);
    }
}

void step_llrs(const Constellation& constellation, const Rows& symbols, const Rows& precision,
               const Rows& llrs)
{
    if (constellation.is_psk8) {
        psk8_llrs(constellation, symbols, precision, llrs);
        return;
    }
    for (int symbol = 0; symbol < symbols.rows; ++symbol) {
        for (int axis = 0; axis < constellation.axes; ++axis) {
            const float* values = axis == 0 ? symbols.re_row(symbol) : symbols.im_row(symbol);
            const Rows out =
                llrs.group(symbol * constellation.axes + axis, constellation.axis_bits);
            if (constellation.axis_bits == 1) {
                axis_llrs<1>(constellation, values, precision, out);
            } else if (constellation.axis_bits == 2) {
                axis_llrs<2>(constellation, values, precision, out);
            } else if (constellation.axis_bits == 3) {
                axis_llrs<3>(constellation, values, precision, out);
            } else if (constellation.axis_bits == 4) {
                axis_llrs<4>(constellation, values, precision, out);
            } else {
                axis_llrs<5>(constellation, values, precision, out);
            }
        }
    }
}

float sum_information(std::span<const float> llrs)
{
    const auto of = [](Vector llr) HWY_ATTR { return llr * llr / MulAdd(llr, llr, all(4.5F)); };
    auto sum = all(0.0F);
    for (; llrs.size() >= lanes; llrs = llrs.subspan(lanes)) {
        sum += of(hn::LoadU(Floats{}, llrs.data()));
    }
    std::array<float, lanes> rest{};
    std::copy(llrs.begin(), llrs.end(), rest.begin());
    return total(sum + of(hn::LoadU(Floats{}, rest.data())));
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(step_llrs);
HWY_EXPORT(sum_information);

float information_in(std::span<const float> llrs)
{
    return HWY_DYNAMIC_DISPATCH(sum_information)(llrs);
}

void compute_llrs(const Constellation& constellation, const Rows& symbols, const Rows& precision,
                  const Rows& llrs)
{
    HWY_DYNAMIC_DISPATCH(step_llrs)(constellation, symbols, precision, llrs);
}

} // namespace gr::kofdm
#endif
