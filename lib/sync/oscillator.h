// The oscillators' part of the channel: one complex gain for each OFDM symbol, common to all
// subcarriers and antennas. The smoother's model is too smooth to follow it.
#pragma once

#include "numeric/types.h"

#include <limits>
#include <span>

namespace gr::kofdm {

/// What one symbol shows of its gain.
struct GainMeasure {
    Complex gain = 1;
    double variance = std::numeric_limits<double>::infinity(); ///< over the gain's power
};

/// From the known subcarriers alone. `received` has each antenna's rows, `row_size` apart, and
/// `sent` each transmit antenna's, with 0 where they are unknown. The first `training` symbols give
/// the channel.
std::vector<GainMeasure> measure_gains_by_pilots(std::span<const Samples* const> received,
                                                 int row_size, std::span<const Samples> sent,
                                                 int subcarriers, int symbols, int training);

struct Oscillator {
    std::vector<Complex> gains; ///< empty if it is steady
    double phase_variance = 0;  ///< that its phase gains from one symbol to the next
    bool has_step = false;
};

/// The phase is a random walk, and on top of that phase and size may step by any amount: a prior
/// with heavy tails. What changes smoothly is left to the channel.
Oscillator smooth_oscillator(std::span<const GainMeasure> measures);

} // namespace gr::kofdm
