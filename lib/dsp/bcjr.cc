// The trellis is laid out as in viterbi.cc.
#include "dsp/simd.h"

#include "dsp/convolutional_code.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/bcjr.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::dsp::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

using Metric = std::int16_t;
using Metrics = hn::CappedTag<Metric, 8>;
constexpr std::ptrdiff_t lanes = hn::MaxLanes(Metrics{});
constexpr std::ptrdiff_t butterflies = code_states / 2;
constexpr Metric impossible = -10000;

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

HWY_INLINE auto branch_metric(const Metric* soft, std::ptrdiff_t i)
{
    const Metrics d;
    return LoadU(d, &signs[0][i]) * Set(d, soft[0]) + LoadU(d, &signs[1][i]) * Set(d, soft[1]);
}

void run_forward(const Metric* soft, int steps, Metric* metrics)
{
    const Metrics d;
    std::fill_n(metrics, code_states, impossible);
    metrics[0] = 0;
    for (int step = 0; step < steps; ++step, soft += 2, metrics += code_states) {
        const auto offset = Set(d, metrics[0]);
        for (std::ptrdiff_t i = 0; i < butterflies; i += lanes) {
            const auto branch = branch_metric(soft, i);
            const auto low = LoadU(d, metrics + i) - offset;
            const auto high = LoadU(d, metrics + butterflies + i) - offset;
            StoreInterleaved2(Max(low + branch, high - branch), Max(low - branch, high + branch), d,
                              metrics + code_states + 2 * i);
        }
    }
}

/// Writes twice the posterior of each coded bit, in the units of `soft`.
void run_backward(const Metric* soft, int steps, const Metric* forward, float* posterior)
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
        for (std::ptrdiff_t i = 0; i < butterflies; i += lanes) {
            const auto branch = branch_metric(soft + 2 * step, i);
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
        for (int bit = 0; bit < 2; ++bit) {
            posterior[2 * step + bit] = static_cast<float>(GetLane(MaxOfLanes(d, best[bit][1])) -
                                                           GetLane(MaxOfLanes(d, best[bit][0])));
        }
    }
}

} // namespace
} // namespace gr::kofdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm::dsp {

HWY_EXPORT(run_forward);
HWY_EXPORT(run_backward);

void BcjrDecoder::extrinsic(std::span<const float> soft, std::span<float> out)
{
    // Any two states' metrics then differ by under 24 times the limit, well inside 16 bits.
    static constexpr float per_nat = 8;
    static constexpr float limit = 160;
    const int steps = count_of(soft) / 2;
    d_soft.resize(soft.size());
    std::transform(soft.begin(), soft.end(), d_soft.begin(), [](float value) {
        const float bounded = std::min(limit, std::max(-limit, value * per_nat)); // NaN too
        return static_cast<std::int16_t>(bounded + std::copysign(0.5F, bounded));
    });
    d_forward.resize(static_cast<std::size_t>(steps + 1) * code_states);
    HWY_DYNAMIC_DISPATCH(run_forward)(d_soft.data(), steps, d_forward.data());
    HWY_DYNAMIC_DISPATCH(run_backward)(d_soft.data(), steps, d_forward.data(), out.data());
    for (std::size_t i = 0; i < soft.size(); ++i) {
        out[i] = (out[i] / 2 - static_cast<float>(d_soft[i])) / per_nat;
    }
}

} // namespace gr::kofdm::dsp
#endif
