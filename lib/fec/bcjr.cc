// The trellis is laid out as in viterbi.cc.
#include "numeric/simd.h"

#include "fec/convolutional_code.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/bcjr.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

using Metric = std::int16_t;
using Metrics = hn::CappedTag<Metric, code_states / 2>;
constexpr std::ptrdiff_t width = hn::MaxLanes(Metrics{});
constexpr std::ptrdiff_t butterflies = code_states / 2;
constexpr Metric impossible = -10000;

/// Any two states' metrics then differ by under 24 times the limit, well inside 16 bits.
constexpr float per_nat = 8;
constexpr float llr_limit = 160;

/// NaN becomes 0.
template <typename Tag>
HWY_INLINE void quantize_vector(Tag d, const float* llrs, Metric* out)
{
    const auto value = LoadU(d, llrs) * Set(d, per_nat);
    const auto bounded = Clamp(value, Set(d, -llr_limit), Set(d, llr_limit));
    const hn::Rebind<Metric, Tag> narrow;
    StoreU(DemoteTo(narrow, NearestInt(IfThenZeroElse(IsNaN(value), bounded))), narrow, out);
}

void quantize(std::span<const float> llrs, Metric* out)
{
    std::size_t i = 0;
    for (; i + lanes <= llrs.size(); i += lanes) {
        quantize_vector(Floats{}, &llrs[i], out + i);
    }
    for (; i < llrs.size(); ++i) {
        quantize_vector(hn::CappedTag<float, 1>{}, &llrs[i], out + i);
    }
}

/// +1 where butterfly i's own output has the coded bit set, else −1.
constexpr std::array<Metric, butterflies> signs_of(unsigned bit)
{
    std::array<Metric, butterflies> signs{};
    for (unsigned i = 0; i < butterflies; ++i) {
        signs[i] = (code_output(2 * i) >> bit & 1U) != 0 ? 1 : -1;
    }
    return signs;
}
constexpr std::array<std::array<Metric, butterflies>, 2> signs{signs_of(0), signs_of(1)};

HWY_INLINE auto branch_metric(const Metric* llrs, std::ptrdiff_t i)
{
    const Metrics d;
    return LoadU(d, &signs[0][i]) * Set(d, llrs[0]) + LoadU(d, &signs[1][i]) * Set(d, llrs[1]);
}

void run_forward(const Metric* llrs, int steps, Metric* metrics)
{
    const Metrics d;
    std::fill_n(metrics, code_states, impossible);
    metrics[0] = 0;
    for (int step = 0; step < steps; ++step, llrs += 2, metrics += code_states) {
        const auto offset = Set(d, metrics[0]);
        for (std::ptrdiff_t i = 0; i < butterflies; i += width) {
            const auto branch = branch_metric(llrs, i);
            const auto low = LoadU(d, metrics + i) - offset;
            const auto high = LoadU(d, metrics + butterflies + i) - offset;
            StoreInterleaved2(Max(low + branch, high - branch), Max(low - branch, high + branch), d,
                              metrics + code_states + 2 * i);
        }
    }
}

#if HWY_TARGET != HWY_SCALAR
template <typename Wide>
HWY_INLINE hn::Vec<hn::Full128<Metric>> largest_of_blocks(Wide vector)
{
    const hn::Half<hn::DFromV<Wide>> half;
    if constexpr (hn::MaxLanes(half) < 8) {
        return vector;
    } else {
        return largest_of_blocks(Max(LowerHalf(half, vector), UpperHalf(half, vector)));
    }
}
#endif

/// The largest lane of each of four vectors.
HWY_INLINE std::array<Metric, 4> maxima(hn::Vec<Metrics> a, hn::Vec<Metrics> b, hn::Vec<Metrics> c,
                                        hn::Vec<Metrics> e)
{
#if HWY_TARGET == HWY_SCALAR
    return {GetLane(a), GetLane(b), GetLane(c), GetLane(e)};
#else
    // Each round halves the lanes that are left of a vector, and so makes room for another's.
    const auto merge = [](auto tag, auto first, auto second) HWY_ATTR {
        const auto lower = InterleaveLower(tag, BitCast(tag, first), BitCast(tag, second));
        const auto upper = InterleaveUpper(tag, BitCast(tag, first), BitCast(tag, second));
        return Max(BitCast(Metrics{}, lower), BitCast(Metrics{}, upper));
    };
    const Metrics d;
    auto all_four = merge(hn::Repartition<std::int32_t, Metrics>{}, merge(d, a, b), merge(d, c, e));
    all_four = merge(hn::Repartition<std::int64_t, Metrics>{}, all_four, all_four);
    std::array<Metric, 8> values; // NOLINT(*-member-init)
    StoreU(largest_of_blocks(all_four), hn::Full128<Metric>{}, values.data());
    return {values[0], values[1], values[2], values[3]};
#endif
}

void run_backward(const Metric* llrs, int steps, const Metric* forward, float* extrinsic)
{
    const Metrics d;
    std::array<std::array<Metric, code_states>, 2> backward{};
    std::fill(backward[steps % 2].begin() + 1, backward[steps % 2].end(), impossible);
    for (std::ptrdiff_t step = steps - 1; step >= 0; --step) {
        const Metric* after = backward[(step + 1) % 2].data();
        Metric* before = backward[step % 2].data();
        const Metric* arriving = forward + step * code_states;
        const auto offset = Set(d, after[0]);
        const auto floor = Set(d, 3 * impossible);
        hn::Vec<Metrics> best[2][2] = {{floor, floor}, {floor, floor}}; // [coded bit][value]
        for (std::ptrdiff_t i = 0; i < butterflies; i += width) {
            const auto branch = branch_metric(llrs + 2 * step, i);
            auto even = floor;
            auto odd = floor;
            LoadInterleaved2(d, after + 2 * i, even, odd);
            even -= offset;
            odd -= offset;
            StoreU(Max(even + branch, odd - branch), d, before + i);
            StoreU(Max(even - branch, odd + branch), d, before + butterflies + i);

            const auto low = LoadU(d, arriving + i);
            const auto high = LoadU(d, arriving + butterflies + i);
            const auto own = Max(low + even, high + odd) + branch;
            const auto complement = Max(low + odd, high + even) - branch;
            for (int bit = 0; bit < 2; ++bit) {
                const auto is_set = LoadU(d, &signs[bit][i]) > Zero(d);
                best[bit][1] = Max(best[bit][1], IfThenElse(is_set, own, complement));
                best[bit][0] = Max(best[bit][0], IfThenElse(is_set, complement, own));
            }
        }
        const auto most = maxima(best[0][0], best[0][1], best[1][0], best[1][1]);
        for (std::ptrdiff_t bit = 0; bit < 2; ++bit) {
            // A branch counts each LLR for or against it, which doubles the posterior.
            const int twice = most[2 * bit + 1] - most[2 * bit] - 2 * llrs[2 * step + bit];
            extrinsic[2 * step + bit] = static_cast<float>(twice) / (2 * per_nat);
        }
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(quantize);
HWY_EXPORT(run_forward);
HWY_EXPORT(run_backward);

void BcjrDecoder::extrinsic(std::span<const float> llrs, std::span<float> out)
{
    const int steps = count_of(llrs) / 2;
    d_llrs.resize(llrs.size());
    HWY_DYNAMIC_DISPATCH(quantize)(llrs, d_llrs.data());
    d_forward.resize(static_cast<std::size_t>(steps + 1) * code_states);
    HWY_DYNAMIC_DISPATCH(run_forward)(d_llrs.data(), steps, d_forward.data());
    HWY_DYNAMIC_DISPATCH(run_backward)(d_llrs.data(), steps, d_forward.data(), out.data());
}

} // namespace gr::kofdm
#endif
