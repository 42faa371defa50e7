// Maximum-ratio combining over antennas and space-time slots: (21) of the MIMO paper.
#include "numeric/simd.h"

#include "modem/equalizer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/equalizer.cc"
#include <hwy/foreach_target.h>

#include "modem/matched_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

constexpr float tiny = 1e-30F;

template <bool IsSingle>
HWY_INLINE void equalize_subcarriers(const Grid& step, const Belief& belief, const Rows& symbols,
                                     const Rows& precision)
{
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const Matched<IsSingle> matched(step, belief, subcarrier);
        const auto gain = all(step.code->gain()) * matched.channel_power;
        const auto inverse = all(1.0F) / (gain + all(tiny));
        for (int part = 0; part < matched.parts; part += 2) {
            const ComplexVector symbol{matched.projection[part], matched.projection[part + 1]};
            store(symbol * inverse, symbols, part / 2, subcarrier);
        }
        store(gain / matched.spread, precision, 0, subcarrier);
    }
}

void equalize_step(const Grid& step, const Belief& belief, const Rows& symbols,
                   const Rows& precision)
{
    if (step.links() == 1) {
        equalize_subcarriers<true>(step, belief, symbols, precision);
    } else {
        equalize_subcarriers<false>(step, belief, symbols, precision);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(equalize_step);

void equalize(const Grid& step, const Belief& belief, const Rows& symbols, const Rows& precision)
{
    HWY_DYNAMIC_DISPATCH(equalize_step)(step, belief, symbols, precision);
}

} // namespace gr::kofdm
#endif
