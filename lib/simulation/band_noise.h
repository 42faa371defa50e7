#pragma once

#include "numeric/types.h"

#include <random>

namespace gr::kofdm {

/// Gaussian noise of unit power around zero frequency, from a Butterworth filter of order 8.
/// A recursive filter costs the same at any bandwidth.
class BandNoise {
public:
    /// The sample rate over the least bandwidth. The time to set the filter up grows with it.
    static constexpr double narrowest_divisor = 1e4;

    /// `bandwidth` lies between the −3 dB points, in cycles a sample; 1 is white. The filter has
    /// settled by the first sample.
    BandNoise(double bandwidth, std::mt19937_64& generator);

    const Samples& impulse_response() const { return d_response; }

    Sample next(std::mt19937_64& generator);

private:
    /// gain (1 + 2/z + 1/z²) / (1 + a1/z + a2/z²), in the transposed direct form II.
    struct Biquad {
        double gain, a1, a2;
        Complex first = 0, second = 0;
    };

    Sample filter(Complex value);

    std::vector<Biquad> d_biquads; ///< none for white noise
    Samples d_response;
    float d_scale = 1;
};

} // namespace gr::kofdm
