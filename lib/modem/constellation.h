#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <array>

namespace gr::kofdm {

/// In each symbol.
constexpr int bits_of(Modulation modulation)
{
    constexpr std::array bits{1, 2, 4, 6, 3, 8, 10};
    return bits[static_cast<int>(modulation)];
}

/// Gray-coded BPSK or square QAM of unit mean power, as IEEE 802.11 maps it.
/// The first half of a symbol's bits, the highest first, is the label of its real part.
///
/// 8-PSK has GNU Radio's bits: the sign of each part, then whether the imaginary one is the larger.
/// Its parts are not independent: the level of label n goes with those of labels n ^ 2 and n ^ 3.
struct Constellation {
    static constexpr int max_levels = 32;

    explicit Constellation(Modulation modulation, float amplitude = 1);

    bool is_psk8;
    int axes;
    int axis_bits;
    std::array<float, max_levels> level{}; ///< by label

    int bits() const { return is_psk8 ? 3 : axes * axis_bits; }
    int levels() const { return 1 << axis_bits; }

    /// Each of the 2^bits points has one index.
    Sample point(int index) const
    {
        if (is_psk8) {
            return {level[index / 4 * 2 + index % 2], level[2 - index / 4 * 2 + index / 2 % 2]};
        }
        return {level[index & (levels() - 1)], axes == 2 ? level[index >> axis_bits] : 0.0F};
    }

    /// The symbol whose bits lie `stride` apart.
    Sample map(const std::uint8_t* first_bit, std::ptrdiff_t stride) const;
};

} // namespace gr::kofdm
