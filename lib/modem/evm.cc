#include "numeric/simd.h"

#include "modem/evm.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/evm.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

#include <algorithm>
#include <numeric>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

void round_symbols(const Constellation& constellation, const Rows& symbols, const Rows& points)
{
    const auto lowest = all(constellation.level[0]);
    const auto spacing = all(point_spacing(constellation));
    const auto inverse = all(1.0F) / spacing;
    for (int k = 0; k < symbols.columns; k += lanes) {
        const ComplexVector symbol = load(symbols, 0, k);
        const auto re = Round((Min(Max(symbol.re, lowest), Neg(lowest)) - lowest) * inverse);
        const auto im = Round((Min(Max(symbol.im, lowest), Neg(lowest)) - lowest) * inverse);
        store(ComplexVector{MulAdd(re, spacing, lowest),
                            constellation.axes == 2 ? MulAdd(im, spacing, lowest) : all(0.0F)},
              points, 0, k);
    }
}

void map_axes(const Constellation& constellation, const std::uint8_t* bits, const Rows& symbols)
{
    const hn::Rebind<std::uint8_t, Floats> bytes;
    const hn::RebindToSigned<Floats> words;
    const std::ptrdiff_t columns = symbols.columns;
    const auto innermost = all(point_spacing(constellation) / 2);
    const auto map_axis = [&](int axis, int k) HWY_ATTR {
        // Gray's code: from the last bit back, each one mirrors the levels so far.
        auto part = all(0.0F);
        auto reach = innermost;
        for (int bit = constellation.axis_bits - 1; bit >= 0; --bit, reach += reach) {
            const std::uint8_t* row = bits + (axis * constellation.axis_bits + bit) * columns;
            const auto is_set = PromoteTo(words, LoadU(bytes, row + k)) > Zero(words);
            part = IfThenElse(RebindMask(Floats{}, is_set), reach - part, part - reach);
        }
        return part;
    };
    for (int k = 0; k < columns; k += lanes) {
        store(ComplexVector{map_axis(0, k), constellation.axes == 2 ? map_axis(1, k) : all(0.0F)},
              symbols, 0, k);
    }
}

/// Adds `error` to the first row of `sums` and 1 to the second, wherever `power` is not 0.
HWY_INLINE void tally(Vector error, Vector power, const Rows& sums, int k)
{
    const auto is_data = power > all(0.0F);
    store(load_real(sums, 0, k) + IfThenElseZero(is_data, error), sums, 0, k);
    store(load_real(sums, 1, k) + IfThenElseZero(is_data, all(1.0F)), sums, 1, k);
}

void add_errors(const Rows& heard, const Rows& sent, const Rows& sums)
{
    for (int k = 0; k < heard.columns; k += lanes) {
        const ComplexVector x = load(sent, 0, k);
        tally(norm(load(heard, 0, k) - x), norm(x), sums, k);
    }
}

/// What the least-squares gain of two symbols leaves has the power of one symbol's noise.
void add_pair_errors(const Rows& heard, const Rows& sent, const Rows& next_heard,
                     const Rows& next_sent, const Rows& sums)
{
    for (int k = 0; k < heard.columns; k += lanes) {
        const ComplexVector x = load(sent, 0, k);
        const ComplexVector next_x = load(next_sent, 0, k);
        const auto left = norm(load(heard, 0, k) * next_x - load(next_heard, 0, k) * x);
        tally(left / (norm(x) + norm(next_x)), norm(x) * norm(next_x), sums, k);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(round_symbols);
HWY_EXPORT(map_axes);
HWY_EXPORT(add_errors);
HWY_EXPORT(add_pair_errors);

float point_spacing(const Constellation& constellation)
{
    return -2 * constellation.level[0] / static_cast<float>(constellation.levels() - 1);
}

void nearest_points(const Constellation& constellation, const Rows& symbols, const Rows& points)
{
    HWY_DYNAMIC_DISPATCH(round_symbols)(constellation, symbols, points);
}

void map_points(const Constellation& constellation, const std::uint8_t* bits, const Rows& symbols)
{
    const int columns = symbols.columns;
    if (constellation.is_psk8) {
        for (int k = 0; k < columns; ++k) {
            symbols.set(0, k, constellation.map(bits + k, columns));
        }
        return;
    }
    HWY_DYNAMIC_DISPATCH(map_axes)(constellation, bits, symbols);
}

void EvmMeter::add(const Rows& heard, const Rows& sent)
{
    HWY_DYNAMIC_DISPATCH(add_errors)(heard, sent, d_sums.group(0, 2));
}

void EvmMeter::add_pair(const Rows& heard, const Rows& sent, const Rows& next_heard,
                        const Rows& next_sent)
{
    HWY_DYNAMIC_DISPATCH(add_pair_errors)(heard, sent, next_heard, next_sent, d_sums.group(1, 2));
}

float EvmMeter::error_without_gain() const
{
    const float paired = mean(2); // Without a pair it is not a number.
    return paired < error() ? paired : error();
}

float EvmMeter::mean(int row) const
{
    const auto sum = [&](int of) {
        return std::reduce(d_sums.re_row(of), d_sums.re_row(of) + d_sums.columns);
    };
    return sum(row) / sum(row + 1);
}

} // namespace gr::kofdm
#endif
