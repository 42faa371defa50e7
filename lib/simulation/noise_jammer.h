#pragma once

#include "numeric/types.h"
#include "simulation/band_noise.h"

#include <random>

namespace gr::kofdm {

/// Noise from one place: every antenna hears one waveform, through still taps of its own. So the
/// covariance across the antennas has rank 1 at each frequency.
class NoiseJammer {
public:
    /// `bandwidth` is in cycles a sample.
    NoiseJammer(double bandwidth, int taps, int antennas, std::mt19937_64 generator);

    bool has_shape(double bandwidth, int taps) const
    {
        return bandwidth == d_bandwidth && taps == count_of(d_recent);
    }

    /// A sample of unit power for each antenna, around `frequency` in cycles a sample.
    const Samples& next(double frequency);

private:
    void advance();

    double d_bandwidth;
    std::mt19937_64 d_generator;
    BandNoise d_noise;
    std::vector<Samples> d_taps; ///< [antenna][delay]
    Samples d_recent;            ///< of the noise, the newest first
    Samples d_heard;
    double d_phase = 0; ///< turns
};

} // namespace gr::kofdm
