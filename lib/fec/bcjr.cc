// The trellis is laid out as in viterbi.cc.
#include "numeric/simd.h"

#include "fec/convolutional_code.h"

#include <algorithm>
#include <array>
#include <memory>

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

/// Every so many steps the metrics are brought back to 0. Until then they grow by 2,560 at most.
constexpr int normalised_steps = 8;

HWY_INLINE void normalise(Metric* metrics)
{
    const Metrics d;
    const auto offset = Set(d, metrics[0]);
    for (std::ptrdiff_t i = 0; i < code_states; i += width) {
        StoreU(LoadU(d, metrics + i) - offset, d, metrics + i);
    }
}

/// `llrs` are the step's.
HWY_INLINE void step_forward(const Metric* llrs, const Metric* before, Metric* after)
{
    const Metrics d;
    for (std::ptrdiff_t i = 0; i < butterflies; i += width) {
        const auto branch = branch_metric(llrs, i);
        const auto low = LoadU(d, before + i);
        const auto high = LoadU(d, before + butterflies + i);
        StoreInterleaved2(Max(low + branch, high - branch), Max(low - branch, high + branch), d,
                          after + 2 * i);
    }
}

HWY_INLINE void step_backward(const Metric* llrs, const Metric* after, Metric* before)
{
    const Metrics d;
    for (std::ptrdiff_t i = 0; i < butterflies; i += width) {
        const auto branch = branch_metric(llrs, i);
        auto even = branch;
        auto odd = branch;
        LoadInterleaved2(d, after + 2 * i, even, odd);
        StoreU(Max(even + branch, odd - branch), d, before + i);
        StoreU(Max(even - branch, odd + branch), d, before + butterflies + i);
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

/// From the forward metrics before a step and the backward ones after it.
HWY_INLINE void write_extrinsic(const Metric* llrs, const Metric* before, const Metric* after,
                                float* extrinsic)
{
    const Metrics d;
    const auto floor = Set(d, 3 * impossible);
    hn::Vec<Metrics> best[2][2] = {{floor, floor}, {floor, floor}}; // [coded bit][value]
    for (std::ptrdiff_t i = 0; i < butterflies; i += width) {
        const auto branch = branch_metric(llrs, i);
        auto even = floor;
        auto odd = floor;
        LoadInterleaved2(d, after + 2 * i, even, odd);
        const auto low = LoadU(d, before + i);
        const auto high = LoadU(d, before + butterflies + i);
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
        const int twice = most[2 * bit + 1] - most[2 * bit] - 2 * llrs[bit];
        extrinsic[bit] = static_cast<float>(twice) / (2 * per_nat);
    }
}

/// Each step must wait for the one before, so the two recursions run side by side. Each keeps its
/// metrics up to the middle, and then meets those that the other has kept.
void run_both_ways(const Metric* llrs, std::ptrdiff_t steps, Metric* kept, float* extrinsic)
{
    const auto at = [kept](std::ptrdiff_t place) { return kept + place * code_states; };
    const std::ptrdiff_t early = steps / 2;
    const std::ptrdiff_t late = steps - early;
    // The forward metrics of place p are kept at p, and the backward ones at p + 1.
    for (Metric* end : {at(0), at(steps + 1)}) {
        std::fill_n(end, code_states, impossible);
        end[0] = 0;
    }
    for (std::ptrdiff_t done = 0; done < late; ++done) {
        const std::ptrdiff_t back = steps - 1 - done;
        if (done % normalised_steps == 0) {
            normalise(at(done));
            normalise(at(back + 2));
        }
        if (done < early) {
            step_forward(llrs + 2 * done, at(done), at(done + 1));
        }
        step_backward(llrs + 2 * back, at(back + 2), at(back + 1));
    }
    HWY_ALIGN Metric forward[2][code_states];
    HWY_ALIGN Metric backward[2][code_states];
    std::copy_n(at(early), code_states, forward[0]);
    std::copy_n(at(early + 1), code_states, backward[0]);
    for (std::ptrdiff_t done = 0, now = 0; done < late; ++done, now ^= 1) {
        if (done % normalised_steps == 0) {
            normalise(forward[now]);
            normalise(backward[now]);
        }
        const std::ptrdiff_t step = early + done;
        write_extrinsic(llrs + 2 * step, forward[now], at(step + 2), extrinsic + 2 * step);
        step_forward(llrs + 2 * step, forward[now], forward[now ^ 1]);
        if (const std::ptrdiff_t back = early - 1 - done; back >= 0) {
            write_extrinsic(llrs + 2 * back, at(back), backward[now], extrinsic + 2 * back);
            step_backward(llrs + 2 * back, backward[now], backward[now ^ 1]);
        }
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(quantize);
HWY_EXPORT(run_both_ways);

void BcjrDecoder::extrinsic(std::span<const float> llrs, std::span<float> out)
{
    const int steps = count_of(llrs) / 2;
    d_llrs.resize(llrs.size());
    HWY_DYNAMIC_DISPATCH(quantize)(llrs, d_llrs.data());
    // Each place's metrics fill two cache lines.
    constexpr std::size_t line = 64;
    const std::size_t count = static_cast<std::size_t>(steps + 2) * code_states;
    d_metrics.resize(count + line);
    void* first = d_metrics.data();
    std::size_t room = d_metrics.size() * sizeof d_metrics[0];
    auto* kept =
        static_cast<std::int16_t*>(std::align(line, count * sizeof d_metrics[0], first, room));
    HWY_DYNAMIC_DISPATCH(run_both_ways)(d_llrs.data(), steps, kept, out.data());
}

} // namespace gr::kofdm
#endif
