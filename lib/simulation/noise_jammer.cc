#include "simulation/noise_jammer.h"

#include "simulation/random_taps.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm {

NoiseJammer::NoiseJammer(double bandwidth, int taps, int antennas, std::mt19937_64 generator)
    : d_bandwidth(bandwidth), d_generator(generator()), d_noise(bandwidth, d_generator),
      // From a generator of their own, so that another bandwidth keeps the jammer's place.
      d_taps(RandomTaps(d_noise.impulse_response(), taps).draw(antennas, generator)),
      d_recent(taps), d_heard(antennas)
{
    for (int tap = 1; tap < taps; ++tap) {
        advance();
    }
}

void NoiseJammer::advance()
{
    std::shift_right(d_recent.begin(), d_recent.end(), 1);
    d_recent[0] = d_noise.next(d_generator);
}

const Samples& NoiseJammer::next(double frequency)
{
    advance();
    // Mixing behind the taps keeps their scale right at any frequency.
    const Sample carrier = std::polar(1.0F, static_cast<float>(two_pi * d_phase));
    d_phase += frequency;
    d_phase -= std::trunc(d_phase);
    std::ranges::transform(d_taps, d_heard.begin(), [&](const Samples& taps) {
        return carrier * std::inner_product(taps.begin(), taps.end(), d_recent.begin(), Sample{});
    });
    return d_heard;
}

} // namespace gr::kofdm
