#pragma once

#include "modem/constellation.h"

#include <gnuradio/kofdm/flat_config.h>

#include <algorithm>
#include <cmath>

namespace gr::kofdm {

/// The symbols of a flat link by their Gray labels, and hard decisions among them.
class SymbolAlphabet {
public:
    explicit SymbolAlphabet(Alphabet alphabet);

    int size() const { return count_of(d_points); }
    bool has_constant_modulus() const { return d_axis_bits == 1; }
    const Samples& points() const { return d_points; }
    Sample point(unsigned label) const { return d_points[label]; }

    /// The label of the point nearest to `value` / `gain`.
    unsigned nearest(Sample value, float gain) const
    {
        const float re = value.real();
        const float im = value.imag();
        if (d_alphabet == Alphabet::qpsk) {
            return (re > 0 ? 2U : 0U) | (im > 0 ? 1U : 0U);
        }
        if (d_alphabet == Alphabet::psk8) {
            return (im < 0 ? 4U : 0U) | (re < 0 ? 2U : 0U) |
                   (std::abs(im) > std::abs(re) ? 1U : 0U);
        }
        if (d_alphabet == Alphabet::bpsk) {
            return re > 0 ? 1 : 0;
        }
        const float scale = d_steps_per_unit / gain;
        return axis_label(re * scale) << d_axis_bits | axis_label(im * scale);
    }

private:
    unsigned axis_label(float steps) const
    {
        const auto levels = static_cast<float>(1U << d_axis_bits);
        // In this order, the comparisons also bound a NaN.
        const auto rising =
            static_cast<unsigned>(std::min(levels - 1, std::max(0.0F, steps + levels / 2)));
        return rising ^ rising >> 1U;
    }

    Alphabet d_alphabet;
    unsigned d_axis_bits = 1;
    float d_steps_per_unit = 1;
    Samples d_points;
};

} // namespace gr::kofdm
