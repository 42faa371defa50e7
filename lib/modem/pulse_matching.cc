// The matched filter of the single carrier's pulses, at any timing.
#include "numeric/simd.h"

#include "modem/pulse.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/pulse_matching.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

#include <array>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// In each sample. The rounding of the timing is then 45 dB down.
constexpr int phases = 32;
constexpr int taps = 2 * pulse_reach;

/// Each tap stands twice, for I and Q. It begins `pulse_reach` − 1 samples before the one that the
/// symbol's middle follows.
using Filter = std::array<float, 2 * std::size_t{taps}>;

std::array<Filter, phases> make_filters()
{
    std::array<Filter, phases> filters{};
    for (int late = 0; late < phases; ++late) {
        for (int part = 0; part < 2 * taps; ++part) {
            const int tap = part / 2;
            filters[late][part] =
                static_cast<float>(pulse_at(tap + 1 - pulse_reach - 1.0 * late / phases));
        }
    }
    return filters;
}

void filter_pulses(std::span<const Sample> samples, double first, double spacing,
                   std::span<Sample> symbols)
{
    static const auto filters = make_filters();
    std::array<Sample, taps> edge;
    for (int n = 0; n < count_of(symbols); ++n) {
        const double middle = first + spacing * n + 0.5 / phases;
        const double whole = std::floor(middle);
        const int begin = static_cast<int>(whole) + 1 - pulse_reach;
        const bool is_inside = begin >= 0 && begin + taps <= count_of(samples);
        for (int tap = 0; !is_inside && tap < taps; ++tap) {
            edge[tap] =
                begin + tap >= 0 && begin + tap < count_of(samples) ? samples[begin + tap] : 0;
        }
        symbols[n] = filtered(filters[static_cast<int>((middle - whole) * phases)].data(),
                              is_inside ? &samples[begin] : edge.data(), taps);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(filter_pulses);

void match_pulses(std::span<const Sample> samples, double first, double spacing,
                  std::span<Sample> symbols)
{
    HWY_DYNAMIC_DISPATCH(filter_pulses)(samples, first, spacing, symbols);
}

} // namespace gr::kofdm
#endif
