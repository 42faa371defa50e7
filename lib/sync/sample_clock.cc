#include "sync/sample_clock.h"

#include "sync/pilot_correlation.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// The phase that a probe's product has, in turns: `offset` + `slope` × its frequency.
struct PhaseLine {
    double offset = 0;
    double slope = 0;
    double coherent = 0; ///< the products' summed sizes
    double spread = 0;   ///< the variance of the probes' frequencies
};

/// Corrects a line that is right within half a turn, by least squares with each product's size.
PhaseLine fit_line(const std::vector<Probe>& probes, double offset, double slope)
{
    double weight = 0;
    double f = 0;
    double ff = 0;
    double p = 0;
    double fp = 0;
    for (const auto& [frequency, product] : probes) {
        if (product != Sample{}) {
            const double size = std::sqrt(std::norm(Complex(product)));
            const double phase =
                std::remainder(std::arg(product) / two_pi - offset - slope * frequency, 1.0);
            weight += size;
            f += size * frequency;
            ff += size * frequency * frequency;
            p += size * phase;
            fp += size * frequency * phase;
        }
    }
    const double spread = (ff - f * f / weight) / weight;
    const double tilt = (fp - f * p / weight) / (weight * spread);
    return {offset + (p - tilt * f) / weight, slope + tilt, weight, spread};
}

} // namespace

ClockDrift measure_clock(const Numerology& numerology, const PilotEstimates& pilots,
                         const ChannelOutline& outline)
{
    constexpr double independent_probes = 4; // About as many as there are pilots.
    const ClockDrift prior;
    ClockDrift best;
    double offset = 0;
    for_each_lag(numerology, pilots, outline, [&](int lag, const PilotCorrelation& sum) {
        const double samples = lag * pilots.step_share * numerology.step_samples();
        const PhaseLine line = fit_line(sum.probes, offset * lag, -best.drift * samples);
        if (!(line.spread > 1e-6)) {
            return false;
        }
        // Noise averages out over the pairs, and fading over the frame's coherence times.
        const double change = sum.change(line.coherent);
        const double fades = std::max(1.0, std::sqrt(change) * pilots.steps() / lag);
        const double noise = sum.noise_share * (1 + sum.noise_share) / sum.pairs.count;
        const double radians =
            std::sqrt((noise + 2 * change / (fades * independent_probes)) / line.spread);
        const double deviation = radians / (two_pi * samples);
        const double trust = prior.deviation * prior.deviation /
                             (prior.deviation * prior.deviation + deviation * deviation);
        if (deviation * std::sqrt(trust) < best.deviation) {
            best = {-trust * line.slope / samples, deviation * std::sqrt(trust)};
        }
        offset = line.offset / lag;
        return change < 0.3;
    });
    return best;
}

} // namespace gr::kofdm
