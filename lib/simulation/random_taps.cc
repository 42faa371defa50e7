#include "simulation/random_taps.h"

#include "simulation/random.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {

RandomTaps::RandomTaps(std::span<const Sample> waveform, int count) : d_autocorrelation(count)
{
    for (int lag = 0; lag < count; ++lag) {
        for (int n = lag; n < count_of(waveform); ++n) {
            d_autocorrelation[lag] += Complex(waveform[n]) * std::conj(Complex(waveform[n - lag]));
        }
    }
}

double RandomTaps::power_gain(const Samples& taps) const
{
    double energy = 0;
    for (int early = 0; early < count_of(taps); ++early) {
        for (int late = early; late < count_of(taps); ++late) {
            const Complex term = Complex(taps[early]) * std::conj(Complex(taps[late])) *
                                 d_autocorrelation[late - early];
            energy += (late == early ? 1 : 2) * term.real();
        }
    }
    return energy / d_autocorrelation[0].real();
}

std::vector<Samples> RandomTaps::draw(int antennas, std::mt19937_64& generator) const
{
    std::vector<Samples> channel(antennas, Samples(d_autocorrelation.size()));
    for (Samples& taps : channel) {
        std::ranges::generate(taps, [&] { return gaussian_sample(generator); });
        const auto gain = static_cast<float>(std::sqrt(power_gain(taps)));
        for (Sample& tap : taps) {
            tap /= gain;
        }
    }
    return channel;
}

} // namespace gr::kofdm
