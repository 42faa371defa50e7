#include "sync/doppler.h"

#include "sync/pilot_correlation.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// Past this loss of coherence a longer lag no longer measures the spectrum's width: the next one
/// would lose a quarter, where the series below ends.
constexpr double clear_change = 0.06;

} // namespace

std::optional<PilotMotion> measure_motion(const Numerology& numerology,
                                          const PilotEstimates& pilots,
                                          const ChannelOutline& outline)
{
    std::optional<PilotMotion> motion;
    for_each_lag(numerology, pilots, outline, [&](int steps, const PilotCorrelation& sum) {
        const double lag = steps * pilots.step_share;
        Complex product;
        for (const auto& probe : sum.probes) {
            product += Complex(probe.product);
        }
        const double change = sum.change(std::abs(product));
        // The noise in these pairs, and in the preamble's measure of it, hides this much change.
        const double deviation = sum.noise_share * std::sqrt(1.0 / sum.pairs.count + 0.01);
        const double earlier = motion ? motion->cfo : 0;
        const double turn = std::arg(product * phasor(-earlier * lag)) / two_pi;
        // 1 − J₀(x) = x² / 4 − x⁴ / 64 + ..., solved for x = 2π doppler lag.
        const auto doppler_of = [lag](double loss) {
            return 2 * std::sqrt(loss * (1 + 0.4 * loss)) / (two_pi * lag);
        };
        motion =
            PilotMotion{earlier + turn / lag, doppler_of(change), doppler_of(change + deviation)};
        return change <= clear_change + 2 * deviation;
    });
    return motion;
}

} // namespace gr::kofdm
