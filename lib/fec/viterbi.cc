// A state is the last six input bits, the newest in bit 0. The states i and i + 32 lead to 2i and
// 2i + 1; two of these four branches send `code_output(2i)`, and the others its complement.
//
// Each step must wait for the one before. So two searches share the processor, one from each end of
// the codeword, and meet in the middle. The second sees the same trellis with its bits reversed.
#include "numeric/simd.h"

#include "fec/convolutional_code.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/viterbi.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

constexpr int butterflies = code_states / 2;

constexpr unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int bit = 0; bit < bits; ++bit) {
        result = result << 1U | (value >> bit & 1U);
    }
    return result;
}

using Outputs = std::array<std::uint8_t, butterflies>;

constexpr Outputs butterfly_outputs(bool backward)
{
    Outputs outputs{};
    for (unsigned i = 0; i < butterflies; ++i) {
        outputs[i] = code_output(backward ? reversed(2 * i, tail_bits + 1) : 2 * i);
    }
    return outputs;
}
constexpr Outputs forward_outputs = butterfly_outputs(false);
constexpr Outputs backward_outputs = butterfly_outputs(true);

/// Packs the cost of each of a step's four outputs into a byte: the LLRs that it contradicts.
/// Thirds of a nat up to 15 nats lose nothing measurable, and keep a rival path within a byte.
void branch_costs(const float* llrs, int steps, std::uint32_t* costs)
{
    const hn::RebindToUnsigned<Floats> words;
    const auto against = [words](Vector value) HWY_ATTR {
        const auto positive = IfThenElseZero(value > all(0.0F), value * all(3.0F));
        return BitCast(words, NearestInt(Min(positive, all(45.0F))));
    };
    for (int step = 0; step < steps; step += lanes) {
        const auto [first, second] = load(reinterpret_cast<const Sample*>(llrs) + step);
        const auto by_first = against(first) + hn::ShiftLeft<8>(against(Neg(first)));
        const auto by_second = against(second) + hn::ShiftLeft<16>(against(Neg(second)));
        StoreU(by_first + hn::ShiftLeft<16>(by_first) + by_second + hn::ShiftLeft<8>(by_second),
               words, costs + step);
    }
}

#if HWY_TARGET == HWY_SCALAR

class Search {
public:
    explicit Search(const Outputs& outputs) : d_outputs(outputs)
    {
        std::fill(d_metrics.begin() + 1, d_metrics.end(), 255);
    }

    void advance(std::uint32_t costs, std::uint64_t& decisions)
    {
        const auto before = d_metrics;
        decisions = 0;
        for (unsigned state = 0; state < code_states; ++state) {
            const unsigned output = d_outputs[state / 2] ^ (state % 2 * 3);
            const unsigned low = before[state / 2] + (costs >> 8 * output & 255U);
            const unsigned high =
                before[state / 2 + butterflies] + (costs >> 8 * (3 - output) & 255U);
            d_metrics[state] = std::min(low, high);
            decisions |= std::uint64_t{high <= low} << (state / 2 + state % 2 * butterflies);
        }
    }

    void subtract_least() {}
    std::array<unsigned, code_states> metrics() const { return d_metrics; }

private:
    Outputs d_outputs;
    std::array<unsigned, code_states> d_metrics{};
};

#else

class Search {
public:
    HWY_INLINE explicit Search(const Outputs& outputs)
    {
        for (std::ptrdiff_t i = 0; i < parts; ++i) {
            d_outputs[i] = LoadU(d, &outputs[i * width]);
            d_metrics[i] = d_metrics[parts + i] = Set(d, 255);
        }
        d_metrics[0] = IfThenZeroElse(FirstN(d, 1), d_metrics[0]);
    }

    /// The decisions of the even states come first, then those of the odd ones.
    HWY_INLINE void advance(std::uint32_t costs, std::uint64_t& decisions)
    {
        const auto table = BitCast(d, Set(hn::Repartition<std::uint32_t, Tag>{}, costs));
        hn::Vec<Tag> next[2 * parts];
        for (std::ptrdiff_t i = 0; i < parts; ++i) {
            const auto cost = TableLookupBytes(table, d_outputs[i]);
            const auto complement_cost = TableLookupBytes(table, Xor(d_outputs[i], Set(d, 3)));
            const auto even_from_high = SaturatedAdd(d_metrics[parts + i], complement_cost);
            const auto odd_from_high = SaturatedAdd(d_metrics[parts + i], cost);
            const auto even = Min(SaturatedAdd(d_metrics[i], cost), even_from_high);
            const auto odd = Min(SaturatedAdd(d_metrics[i], complement_cost), odd_from_high);
            auto* chosen = reinterpret_cast<std::uint8_t*>(&decisions) + i * width / 8;
            StoreMaskBits(d, even == even_from_high, chosen);
            StoreMaskBits(d, odd == odd_from_high, chosen + butterflies / 8);
            // Interleaving works within each 16 bytes.
            const auto lower = InterleaveLower(d, even, odd);
            const auto upper = InterleaveUpper(d, even, odd);
            next[2 * i] = width == 16 ? lower : ConcatLowerLower(d, upper, lower);
            next[2 * i + 1] = width == 16 ? upper : ConcatUpperUpper(d, upper, lower);
        }
        for (std::ptrdiff_t i = 0; i < 2 * parts; ++i) {
            d_metrics[i] = next[i];
        }
    }

    HWY_INLINE void subtract_least()
    {
        auto least = d_metrics[0];
        for (std::ptrdiff_t i = 1; i < 2 * parts; ++i) {
            least = Min(least, d_metrics[i]);
        }
        if constexpr (width > 16) {
            least = Min(least, ConcatLowerUpper(d, least, least));
        }
        least = Min(least, hn::CombineShiftRightBytes<8>(d, least, least));
        least = Min(least, hn::CombineShiftRightBytes<4>(d, least, least));
        least = Min(least, hn::CombineShiftRightBytes<2>(d, least, least));
        least = Min(least, hn::CombineShiftRightBytes<1>(d, least, least));
        for (auto& metrics : d_metrics) {
            metrics -= least;
        }
    }

    HWY_INLINE std::array<std::uint8_t, code_states> metrics() const
    {
        std::array<std::uint8_t, code_states> values{};
        for (std::ptrdiff_t i = 0; i < 2 * parts; ++i) {
            StoreU(d_metrics[i], d, &values[i * width]);
        }
        return values;
    }

private:
    using Tag = hn::CappedTag<std::uint8_t, butterflies>;
    static constexpr Tag d{};
    static constexpr std::ptrdiff_t width = hn::MaxLanes(d);
    static constexpr std::ptrdiff_t parts = butterflies / width;

    hn::Vec<Tag> d_outputs[parts];
    hn::Vec<Tag> d_metrics[2 * parts];
};

#endif

/// A survivor, traced from the middle to one end.
class Trace {
public:
    explicit Trace(unsigned state) : d_place(state >> 1U | (state & 1U) << 5U) {}

    /// Returns the newest bit of the state that it leaves.
    HWY_INLINE std::uint8_t step_back(std::uint64_t decisions)
    {
        const std::uint8_t bit = d_place >> 5U;
        const std::uint64_t known = (d_place & 31U) >> 1U | (d_place & 1U) << 5U;
        d_place = known | (decisions >> d_place & 1U) << 4U;
        return bit;
    }

private:
    std::uint64_t d_place; ///< of the state's decision: its number, rotated right by one
};

/// `steps` is a multiple of 16. The tail's bits are not written.
void find_path(const std::uint32_t* costs, int steps, std::uint64_t* decisions, std::uint8_t* bits)
{
    const int last = steps - 1;
    Search forward(forward_outputs);
    Search backward(backward_outputs);
    for (int step = 0; step < steps / 2; ++step) {
        forward.advance(costs[step], decisions[step]);
        backward.advance(costs[last - step], decisions[last - step]);
        if (step % 8 == 7) {
            forward.subtract_least();
            backward.subtract_least();
        }
    }

    const auto before = forward.metrics();
    const auto after = backward.metrics();
    std::array<unsigned, code_states> totals{};
    for (unsigned state = 0; state < code_states; ++state) {
        totals[state] = before[state] + after[reversed(state, tail_bits)];
    }
    const unsigned middle = std::min_element(totals.begin(), totals.end()) - totals.begin();

    Trace to_start(middle);
    Trace to_end(reversed(middle, tail_bits));
    for (int step = steps / 2 - 1; step >= 0; --step) {
        bits[step] = to_start.step_back(decisions[step]);
        bits[last - step - tail_bits] = to_end.step_back(decisions[last - step]);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(branch_costs);
HWY_EXPORT(find_path);

std::span<const std::uint8_t> ViterbiDecoder::decode(std::span<const float> llrs)
{
    const int steps = count_of(llrs) / 2;
    const int whole = steps / 8 * 8;
    const int padded = round_up(steps + 1, 16);
    std::array<float, 16> rest{};
    std::copy(llrs.begin() + 2 * whole, llrs.begin() + 2 * steps, rest.begin());
    d_costs.resize(padded);
    d_decisions.resize(padded);
    d_bits.resize(padded);
    HWY_DYNAMIC_DISPATCH(branch_costs)(llrs.data(), whole, d_costs.data());
    HWY_DYNAMIC_DISPATCH(branch_costs)(rest.data(), 8, &d_costs[whole]);
    // The padding holds the path in the zero state, unless the LLRs saturate every metric.
    std::fill(d_costs.begin() + steps, d_costs.end(), 0xffffff00U);
    HWY_DYNAMIC_DISPATCH(find_path)(d_costs.data(), padded, d_decisions.data(), d_bits.data());
    std::fill(d_bits.begin() + std::max(steps - tail_bits, 0), d_bits.end(), 0);
    return std::span(d_bits).first(steps);
}

} // namespace gr::kofdm
#endif
