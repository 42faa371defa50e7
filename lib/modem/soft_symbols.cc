#include "modem/soft_symbols.h"

#include <cmath>

namespace gr::kofdm {

SoftMapper::SoftMapper(const Constellation& constellation)
{
    const int bits = constellation.is_psk8 ? constellation.bits() : constellation.axis_bits;
    for (int first = 0; first < constellation.bits(); first += bits) {
        Group& group = d_groups.emplace_back(Group{first, bits, {}});
        for (int pattern = 0; pattern < 1 << bits; ++pattern) {
            std::array<std::uint8_t, bits_of(Modulation::qam1024)> label{};
            for (int bit = 0; bit < bits; ++bit) {
                label[first + bit] = pattern >> bit & 1;
            }
            const Sample point = constellation.map(label.data(), 1);
            const Sample on_axis = first == 0 ? Sample(point.real(), 0) : Sample(0, point.imag());
            group.points[pattern] = constellation.is_psk8 ? point : on_axis;
        }
    }
}

SoftMapper::Moments SoftMapper::map(const Rows& llrs, int subcarrier) const
{
    Sample mean;
    float energy = 0;
    for (const Group& group : d_groups) {
        std::array<float, Constellation::max_levels> chances{1};
        for (int bit = 0, known = 1; bit < group.bits; ++bit, known *= 2) {
            const float llr = llrs.re_row(group.first_bit + bit)[subcarrier];
            const float one =
                std::abs(llr) > 12 ? static_cast<float>(llr > 0) : 1 / (1 + std::exp(-llr));
            for (int pattern = 0; pattern < known; ++pattern) {
                chances[known + pattern] = chances[pattern] * one;
                chances[pattern] *= 1 - one;
            }
        }
        for (int pattern = 0; pattern < 1 << group.bits; ++pattern) {
            mean += chances[pattern] * group.points[pattern];
            energy += chances[pattern] * std::norm(group.points[pattern]);
        }
    }
    return {mean, std::max(energy - std::norm(mean), 0.0F)};
}

} // namespace gr::kofdm
