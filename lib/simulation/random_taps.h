#pragma once

#include "numeric/types.h"

#include <random>
#include <span>

namespace gr::kofdm {

/// Draws still channels for an interferer: Gaussian taps one sample apart, scaled so that every
/// antenna receives exactly the power that was sent.
class RandomTaps {
public:
    static constexpr int most = 64;

    /// `waveform` has the interferer's spectrum, on which the power behind the taps depends.
    RandomTaps(std::span<const Sample> waveform, int count);

    /// [antenna][delay]
    std::vector<Samples> draw(int antennas, std::mt19937_64& generator) const;

private:
    double power_gain(const Samples& taps) const;

    std::vector<Complex> d_autocorrelation; ///< of the waveform, at the lags that the taps span
};

} // namespace gr::kofdm
