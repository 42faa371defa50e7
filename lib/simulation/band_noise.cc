#include "simulation/band_noise.h"

#include "simulation/random.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

constexpr int order = 8;
/// In inverse bandwidths. The slowest pole has then decayed by exp(−16π sin(π/16)), or 85 dB.
constexpr double settling_time = 16;

} // namespace

BandNoise::BandNoise(double bandwidth, std::mt19937_64& generator) : d_response{1}
{
    if (bandwidth > 1 - 1 / narrowest_divisor) {
        return;
    }
    // The bilinear transform of each pair of poles, with the cutoff prewarped.
    const double cutoff = std::tan(std::numbers::pi * bandwidth / 2), square = cutoff * cutoff;
    for (int pole = 1; pole < order; pole += 2) {
        const double damping = 2 * std::sin(std::numbers::pi * pole / (2 * order)) * cutoff;
        const double a0 = 1 + damping + square;
        d_biquads.push_back(
            {.gain = square / a0, .a1 = 2 * (square - 1) / a0, .a2 = (1 - damping + square) / a0});
    }
    // A narrow stopband rings as long as a narrow passband.
    const auto length = static_cast<int>(settling_time / std::min(bandwidth, 1 - bandwidth));
    d_response.resize(length);
    double energy = 0;
    for (int n = 0; n < length; ++n) {
        d_response[n] = filter(n == 0 ? 1 : 0);
        energy += std::norm(d_response[n]);
    }
    d_scale = static_cast<float>(1 / std::sqrt(energy));
    for (int n = 0; n < length; ++n) {
        next(generator);
    }
}

Sample BandNoise::filter(Complex value)
{
    for (auto& [gain, a1, a2, first, second] : d_biquads) {
        const Complex in = gain * value;
        value = in + first;
        first = 2.0 * in - a1 * value + second;
        second = in - a2 * value;
    }
    return Sample(value);
}

Sample BandNoise::next(std::mt19937_64& generator)
{
    return d_scale * filter(gaussian_sample(generator));
}

} // namespace gr::kofdm
