#include "numeric/simd.h"

#include "numeric/converter.h"

#include "numeric/require.h"
#include "numeric/sample_kernels.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/converter.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// Filters while a whole window is left. Moves `in` and `phase` on, and returns the output's end.
Sample* run_filters(const float* filters, int window, int up, int down, std::span<const Sample>& in,
                    int& phase, Sample* out)
{
    const auto [stride, phase_stride] = std::div(down, up);
    std::size_t first = 0;
    int now = phase;
    for (const auto samples = in; first + window <= samples.size();) {
        *out++ = filtered(filters + std::ptrdiff_t{now} * 2 * window, &samples[first], window);
        now += phase_stride;
        first += stride + (now >= up ? 1 : 0);
        now -= now >= up ? up : 0;
    }
    in = in.subspan(first);
    phase = now;
    return out;
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(run_filters);

namespace {

/// So many stay in the first cache from one stage to the next.
constexpr std::size_t slice_samples = 2048;

} // namespace

Converter::Converter(const ConverterConfig& config)
    : d_swaps_iq(config.swaps_iq), d_shift(config.shift), d_up(config.up), d_down(config.down)
{
    require(d_up > 0 && d_down > 0, "a rate's ratio must be positive");
    if (config.removes_dc) {
        d_dc_remover.emplace(1.0 * d_down / d_up);
    }
    const int reach = count_of(config.taps) / (2 * d_up);
    require(reach >= d_down / d_up || d_up == d_down, "the filter is too short for the ratio");
    if (reach == 0) {
        require(d_up == d_down, "resampling needs a filter");
        return;
    }
    d_window = round_up(2 * reach + 1, most_lanes / 2);
    d_filters.reset(d_up, 2 * d_window, Domain::real);
    for (int tap = 0; tap < count_of(config.taps); ++tap) {
        const std::ptrdiff_t place = d_window - 1 - tap / d_up;
        std::fill_n(d_filters.re_row(tap % d_up) + 2 * place, 2, config.taps[tap]);
    }
    d_held.resize(d_window + std::max<std::size_t>(slice_samples, d_window));
    d_filled = d_window - 1 - reach;
}

std::size_t Converter::most_outputs(std::size_t inputs) const
{
    return (inputs * d_up + d_down - 1) / d_down;
}

std::size_t Converter::process(std::span<const Sample> in, Sample* out)
{
    Sample* end = out;
    while (!in.empty()) {
        const std::size_t room = d_window > 0 ? d_held.size() - d_filled : slice_samples;
        const auto slice = in.first(std::min(in.size(), room));
        in = in.subspan(slice.size());
        if (d_window == 0) {
            centre(slice, end);
            end += slice.size();
            continue;
        }
        centre(slice, &d_held[d_filled]);
        std::span<const Sample> left(d_held.data(), d_filled + slice.size());
        end = HWY_DYNAMIC_DISPATCH(run_filters)(d_filters.re, d_window, d_up, d_down, left, d_phase,
                                                end);
        if (left.data() != d_held.data()) {
            std::copy(left.begin(), left.end(), d_held.begin());
        }
        d_filled = left.size();
    }
    return end - out;
}

void Converter::centre(std::span<const Sample> in, Sample* out)
{
    const std::span<const Sample> own(out, in.size());
    if (d_swaps_iq) {
        std::transform(in.begin(), in.end(), out,
                       [](Sample value) { return Sample{value.imag(), value.real()}; });
        in = own;
    }
    if (d_dc_remover) {
        d_dc_remover->process(in, out);
        in = own;
    }
    if (d_shift != 0) {
        derotate(in, 0, phasor(-d_turns), d_shift, out);
        d_turns = std::remainder(d_turns + d_shift * count_of(in), 1.0);
    } else if (in.data() != out) {
        std::copy(in.begin(), in.end(), out);
    }
}

} // namespace gr::kofdm
#endif
