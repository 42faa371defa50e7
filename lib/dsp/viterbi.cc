// A state is the last six input bits, the newest in bit 0. The states i and i + 32 lead to 2i and
// 2i + 1; two of these four branches send `code_output(2i)`, and the others its complement.
#include "dsp/simd.h"

#include "dsp/convolutional_code.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/viterbi.cc"
#include <hwy/foreach_target.h>

#include "dsp/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::dsp::HWY_NAMESPACE {
namespace {

constexpr int butterflies = code_states / 2;

/// Packs the cost of each of a step's four outputs into a byte: the soft bits that it contradicts.
/// Thirds of a nat up to 15 nats lose nothing measurable, and keep a rival path within a byte.
void branch_costs(const float* soft, int steps, std::uint32_t* costs)
{
    const hn::RebindToUnsigned<Floats> words;
    const auto against = [words](Vector value) HWY_ATTR {
        const auto positive = IfThenElseZero(value > all(0.0F), value * all(3.0F));
        return BitCast(words, NearestInt(Min(positive, all(45.0F))));
    };
    for (int step = 0; step < steps; step += lanes) {
        const auto [first, second] = load(reinterpret_cast<const Sample*>(soft) + step);
        const auto by_first = against(first) + hn::ShiftLeft<8>(against(Neg(first)));
        const auto by_second = against(second) + hn::ShiftLeft<16>(against(Neg(second)));
        StoreU(by_first + hn::ShiftLeft<16>(by_first) + by_second + hn::ShiftLeft<8>(by_second),
               words, costs + step);
    }
}

#if HWY_TARGET == HWY_SCALAR

void add_compare_select(const std::uint32_t* costs, int steps, std::uint64_t* decisions)
{
    std::array<unsigned, code_states> metrics{};
    std::fill(metrics.begin() + 1, metrics.end(), 255);
    for (int step = 0; step < steps; ++step) {
        const auto before = metrics;
        decisions[step] = 0;
        for (unsigned state = 0; state < code_states; ++state) {
            const unsigned output = code_output(state);
            const unsigned low = before[state / 2] + (costs[step] >> 8 * output & 255U);
            const unsigned high =
                before[state / 2 + butterflies] + (costs[step] >> 8 * (3 - output) & 255U);
            metrics[state] = std::min(low, high);
            decisions[step] |= std::uint64_t{high <= low} << (state / 2 + state % 2 * butterflies);
        }
    }
}

#else

using Bytes16 = hn::Full128<std::uint8_t>;
using Metrics = hn::Vec<Bytes16>;

/// Sixteen butterflies. Writes the decisions of their even and of their odd successors.
HWY_INLINE void advance(Metrics low, Metrics high, Metrics cost, Metrics complement_cost,
                        Metrics& first, Metrics& second, std::uint8_t* decisions)
{
    const Bytes16 d;
    const auto even_from_high = SaturatedAdd(high, complement_cost);
    const auto odd_from_high = SaturatedAdd(high, cost);
    const auto even = Min(SaturatedAdd(low, cost), even_from_high);
    const auto odd = Min(SaturatedAdd(low, complement_cost), odd_from_high);
    StoreMaskBits(d, even == even_from_high, decisions);
    StoreMaskBits(d, odd == odd_from_high, decisions + butterflies / 8);
    first = InterleaveLower(d, even, odd);
    second = InterleaveUpper(d, even, odd);
}

HWY_INLINE Metrics least_in_every_lane(Metrics value)
{
    const Bytes16 d;
    value = Min(value, hn::CombineShiftRightBytes<8>(d, value, value));
    value = Min(value, hn::CombineShiftRightBytes<4>(d, value, value));
    value = Min(value, hn::CombineShiftRightBytes<2>(d, value, value));
    return Min(value, hn::CombineShiftRightBytes<1>(d, value, value));
}

void add_compare_select(const std::uint32_t* costs, int steps, std::uint64_t* decisions)
{
    const Bytes16 d;
    std::array<std::uint8_t, butterflies> outputs{};
    for (unsigned i = 0; i < butterflies; ++i) {
        outputs[i] = code_output(2 * i);
    }
    const auto output_a = LoadU(d, outputs.data());
    const auto output_b = LoadU(d, outputs.data() + 16);
    const auto complement_a = Xor(output_a, Set(d, 3));
    const auto complement_b = Xor(output_b, Set(d, 3));

    auto m1 = Set(d, 255);
    auto m0 = IfThenZeroElse(FirstN(d, 1), m1);
    auto m2 = m1;
    auto m3 = m1;
    for (int step = 0; step < steps; ++step) {
        const auto table = BitCast(d, Set(hn::Full128<std::uint32_t>{}, costs[step]));
        auto* chosen = reinterpret_cast<std::uint8_t*>(decisions + step);
        const auto second_low = m1;
        advance(m0, m2, TableLookupBytes(table, output_a), TableLookupBytes(table, complement_a),
                m0, m1, chosen);
        advance(second_low, m3, TableLookupBytes(table, output_b),
                TableLookupBytes(table, complement_b), m2, m3, chosen + 2);
        if (step % 8 == 7) {
            const auto least = least_in_every_lane(Min(Min(m0, m1), Min(m2, m3)));
            m0 -= least;
            m1 -= least;
            m2 -= least;
            m3 -= least;
        }
    }
}

#endif

} // namespace
} // namespace gr::kofdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm::dsp {

HWY_EXPORT(branch_costs);
HWY_EXPORT(add_compare_select);

std::span<const std::uint8_t> ViterbiDecoder::decode(std::span<const float> soft)
{
    const int steps = count_of(soft) / 2;
    const int whole = steps / 8 * 8;
    std::array<float, 16> rest{};
    std::copy(soft.begin() + 2 * whole, soft.begin() + 2 * steps, rest.begin());
    d_costs.resize(whole + 8);
    d_decisions.resize(steps);
    d_bits.resize(steps);
    HWY_DYNAMIC_DISPATCH(branch_costs)(soft.data(), whole, d_costs.data());
    HWY_DYNAMIC_DISPATCH(branch_costs)(rest.data(), 8, &d_costs[whole]);
    HWY_DYNAMIC_DISPATCH(add_compare_select)(d_costs.data(), steps, d_decisions.data());

    // A state's decision lies at its number rotated right by one, so that is what is kept.
    const std::uint64_t* decisions = d_decisions.data();
    std::uint8_t* bits = d_bits.data();
    std::uint64_t place = 0;
    for (int step = steps - 1; step >= 0; --step) {
        bits[step] = place >> 5U;
        const std::uint64_t known = (place & 31U) >> 1U | (place & 1U) << 5U;
        place = known | (decisions[step] >> place & 1U) << 4U;
    }
    return d_bits;
}

} // namespace gr::kofdm::dsp
#endif
