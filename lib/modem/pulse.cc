#include "modem/pulse.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::kofdm {
namespace {

/// In each sample. The rounding of the timing is then 45 dB down.
constexpr int phases = 32;

/// It begins `pulse_reach` − 1 samples before the one that the symbol's middle follows.
using Filter = std::array<Sample, 2 * std::size_t{pulse_reach}>;

const Filter& matched_filter(int phase)
{
    static const auto filters = [] {
        std::array<Filter, phases> all{};
        for (int late = 0; late < phases; ++late) {
            for (int tap = 0; tap < 2 * pulse_reach; ++tap) {
                all[late][tap] =
                    static_cast<float>(pulse_at(tap + 1 - pulse_reach - 1.0 * late / phases));
            }
        }
        return all;
    }();
    return filters[phase];
}

} // namespace

double pulse_at(double time)
{
    // The closed form is 0 / 0 at three points, which the nudge steps past.
    const double t = time / samples_per_symbol + 1e-8;
    const double angle = std::numbers::pi * t;
    const double edge = 4 * roll_off * t;
    return (std::sin(angle * (1 - roll_off)) + edge * std::cos(angle * (1 + roll_off))) /
           (angle * (1 - edge * edge) * std::sqrt(samples_per_symbol));
}

Samples shape_pulses(std::span<const Sample> symbols, float amplitude)
{
    std::array<float, 2 * pulse_reach + 1> taps{};
    for (int tap = 0; tap < count_of(taps); ++tap) {
        taps[tap] = amplitude * static_cast<float>(pulse_at(tap - pulse_reach));
    }
    Samples samples(samples_per_symbol * symbols.size() + taps.size() - 1);
    for (std::size_t n = 0; n < symbols.size(); ++n) {
        Sample* out = &samples[samples_per_symbol * n];
        for (const float tap : taps) {
            *out++ += tap * symbols[n];
        }
    }
    return samples;
}

void match_pulses(std::span<const Sample> samples, double first, double spacing,
                  std::span<Sample> symbols)
{
    for (int n = 0; n < count_of(symbols); ++n) {
        const double middle = first + spacing * n + 0.5 / phases;
        const double whole = std::floor(middle);
        const Filter& filter = matched_filter(static_cast<int>((middle - whole) * phases));
        const int begin = static_cast<int>(whole) + 1 - pulse_reach;
        const int skipped = std::max(-begin, 0);
        const int count = std::min(count_of(filter), count_of(samples) - begin) - skipped;
        symbols[n] = count > 0 ? inner_product(std::span(filter).subspan(skipped, count),
                                               &samples[begin + skipped])
                               : 0;
    }
}

Samples in_time_order(std::span<const Sample> rows, int slots, int width)
{
    Samples symbols;
    for (auto step = rows.begin(); step != rows.end(); step += std::ptrdiff_t{slots} * width) {
        for (int column = 0; column < width; ++column) {
            for (int slot = 0; slot < slots; ++slot) {
                symbols.push_back(step[slot * width + column]);
            }
        }
    }
    return symbols;
}

void to_rows(std::span<const Sample> symbols, int slots, int width, Samples& rows)
{
    rows.resize(symbols.size());
    auto next = symbols.begin();
    for (auto step = rows.begin(); step != rows.end(); step += std::ptrdiff_t{slots} * width) {
        for (int column = 0; column < width; ++column) {
            for (int slot = 0; slot < slots; ++slot) {
                step[slot * width + column] = *next++;
            }
        }
    }
}

} // namespace gr::kofdm
