#pragma once

#include "numeric/types.h"

#include <array>
#include <random>

namespace gr::kofdm {

/// Random bits as Bluetooth's basic rate sends them: GFSK with BT 0.5 and an index of 0.32.
class GfskBurst {
public:
    static constexpr double bit_rate = 1e6;

    /// It lies anywhere that its main lobe fits the band. `sample_rate` is at least `bit_rate`.
    GfskBurst(double sample_rate, std::mt19937_64& generator);

    /// Of unit amplitude.
    Complex next(std::mt19937_64& generator);

private:
    double d_bit_step;              ///< bits a sample
    double d_frequency;             ///< cycles a sample
    double d_phase = 0;             ///< turns
    double d_within_bit = 0;        ///< 0 to 1
    std::array<double, 3> d_bits{}; ///< ±1: the last, the present and the next
};

} // namespace gr::kofdm
