#include "modem/constellation.h"

#include <cmath>

namespace gr::kofdm {

Constellation::Constellation(Modulation modulation, float amplitude)
    : is_psk8(modulation == Modulation::psk8), axes(modulation == Modulation::bpsk ? 1 : 2),
      axis_bits(divide_up(bits_of(modulation), 2))
{
    if (is_psk8) {
        const Sample first = amplitude * Sample(phasor(1.0 / 16));
        level = {first.real(), -first.real(), first.imag(), -first.imag()};
        return;
    }
    const int count = levels();
    const double mean_power = axes * (count * count - 1) / 3.0;
    for (int rising = 0; rising < count; ++rising) {
        level[rising ^ (rising >> 1)] =
            amplitude * static_cast<float>((2 * rising + 1 - count) / std::sqrt(mean_power));
    }
}

Sample Constellation::map(const std::uint8_t* first_bit, std::ptrdiff_t stride) const
{
    if (is_psk8) {
        return point(first_bit[0] + 2 * first_bit[stride] + 4 * first_bit[2 * stride]);
    }
    const auto part = [&](int axis) {
        int label = 0;
        for (int bit = 0; bit < axis_bits; ++bit) {
            label = 2 * label + first_bit[(axis * axis_bits + bit) * stride];
        }
        return level[label];
    };
    return {part(0), axes == 2 ? part(1) : 0};
}

} // namespace gr::kofdm
