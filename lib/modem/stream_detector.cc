// The soft MIMO detector.
#include "numeric/simd.h"

#include "modem/stream_detector.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/stream_detector.cc"
#include <hwy/foreach_target.h>

#include "modem/stream_pair-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

constexpr float lowest = std::numeric_limits<float>::lowest();

/// From the best metric with each label of an axis.
HWY_INLINE void store_llrs(const Vector* best, int bits, const Rows& prior_llrs, const Rows& llrs,
                           int first_row, int subcarrier)
{
    for (int bit = 0; bit < bits; ++bit) {
        Vector side[2] = {all(lowest), all(lowest)};
        for (int label = 0; label < 1 << bits; ++label) {
            auto& own = side[label >> (bits - 1 - bit) & 1];
            own = Max(own, best[label]);
        }
        const auto prior =
            prior_llrs.empty() ? all(0.0F) : load_real(prior_llrs, first_row + bit, subcarrier);
        store(side[1] - side[0] - prior, llrs, first_row + bit, subcarrier);
    }
}

template <bool Rounds>
HWY_INLINE void search(const StreamMetric& metric, Vector (&best)[2][Constellation::max_levels])
{
    std::fill_n(best[1], metric.levels[1], all(lowest));
    for (int re = 0; re < metric.levels[0]; ++re) {
        auto of_row = all(lowest);
#pragma GCC unroll 2
        for (int im = 0; im < metric.levels[1]; ++im) {
            const auto value = metric.height<Rounds>(re, im);
            of_row = Max(of_row, value);
            best[1][im] = Max(best[1][im], value);
        }
        best[0][re] = of_row;
    }
}

/// Scaled so that a symbol's mean is the point that was sent.
HWY_INLINE ComplexVector linear_estimate(const Grid& step, const StreamChannel& channel, int slot,
                                         int stream, int subcarrier)
{
    const auto other = channel.power[1 - stream] + channel.noise + channel.variance;
    const ComplexVector rival = channel.match(step, slot, 1 - stream, subcarrier);
    const ComplexVector leak =
        stream == 0 ? channel.cross * rival : conj_times(channel.cross, rival);
    const auto gain = MulSub(channel.power[stream], other, norm(channel.cross));
    return (channel.match(step, slot, stream, subcarrier) * other - leak) *
           (all(1.0F) / Max(gain, all(1e-20F)));
}

void detect_step(const Grid& step, const Belief& belief, const Constellation& constellation,
                 const Rows& prior_llrs, const Rows& symbols, const Rows& llrs)
{
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const StreamChannel channel(step, belief, subcarrier);
        for (int symbol = 0; symbol < symbols.rows; ++symbol) {
            const auto [slot, stream] = std::div(symbol, 2);
            Vector best[2][Constellation::max_levels];
            const StreamMetric metric(step, channel, constellation, prior_llrs, slot, stream,
                                      subcarrier);
            if (metric.can_round) {
                search<true>(metric, best);
            } else {
                search<false>(metric, best);
            }
            for (int axis = 0; axis < constellation.axes; ++axis) {
                store_llrs(best[axis], constellation.axis_bits, prior_llrs, llrs,
                           symbol * constellation.bits() + axis * constellation.axis_bits,
                           subcarrier);
            }
            store(linear_estimate(step, channel, slot, stream, subcarrier), symbols, symbol,
                  subcarrier);
        }
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(detect_step);

void detect_streams(const Grid& step, const Belief& belief, const Constellation& constellation,
                    const Rows& prior_llrs, const Rows& symbols, const Rows& llrs)
{
    HWY_DYNAMIC_DISPATCH(detect_step)(step, belief, constellation, prior_llrs, symbols, llrs);
}

} // namespace gr::kofdm
#endif
