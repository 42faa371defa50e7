#pragma once

#include "dsp/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <array>

namespace gr::kofdm::dsp {

/// Gray-coded BPSK or square QAM of unit mean power, as IEEE 802.11 maps it.
/// The first half of a symbol's bits, the highest first, is the label of its real part.
struct Constellation {
    static constexpr int max_levels = 8;

    explicit Constellation(Modulation modulation);

    int axes;
    int axis_bits;
    std::array<float, max_levels> level{}; ///< by label

    int bits() const { return axes * axis_bits; }
    int levels() const { return 1 << axis_bits; }

    /// The symbol whose bits lie `stride` apart.
    Sample map(const std::uint8_t* first_bit, std::ptrdiff_t stride) const;
};

} // namespace gr::kofdm::dsp
