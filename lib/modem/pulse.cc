#include "modem/pulse.h"

#include <array>
#include <cmath>

namespace gr::kofdm {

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
