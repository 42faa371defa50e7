#include "phy/pilot_motion.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {
namespace {

/// Past this loss of coherence a longer lag no longer measures the spectrum's width.
constexpr double clear_change = 0.06;
constexpr int least_pairs = 8;

struct Correlation {
    Sample product;
    float power = 0;
    int pairs = 0;
};

Correlation correlate(const FrameGrid& grid, int lag)
{
    const dsp::Rows& channel = grid.pilot_channel();
    const int links = grid.view().links();
    Correlation sum;
    // The first training step is left out: it is not a whole step before the second.
    for (int early = 1; early + lag < grid.steps(); ++early) {
        for (const int tone : grid.known_tones(early + lag)) {
            for (int link = 0; link < links && grid.is_known(early, tone); ++link) {
                const Sample before = channel.at(early * links + link, tone);
                const Sample after = channel.at((early + lag) * links + link, tone);
                sum.product += after * std::conj(before);
                sum.power += (std::norm(before) + std::norm(after)) / 2;
                ++sum.pairs;
            }
        }
    }
    return sum;
}

} // namespace

std::optional<PilotMotion> measure_motion(const FrameGrid& grid, int pilot_period, float noise)
{
    std::optional<PilotMotion> motion;
    const int longest = std::max(2 * (grid.steps() - 1) / 3, 1);
    const int shortest = pilot_period <= longest ? pilot_period : 1;
    for (int lag = shortest; lag <= longest; lag *= 2) {
        const Correlation sum = correlate(grid, lag);
        if (sum.pairs < least_pairs || !(sum.power > 0)) {
            continue;
        }
        const double noise_power = static_cast<double>(noise) * grid.pilot_noise_gain() * sum.pairs;
        const double signal = std::max(sum.power - noise_power, 0.2 * sum.power);
        const double change = std::clamp(1 - std::abs(sum.product) / signal, 0.0, 1.0);
        // The noise in these pairs, and in the preamble's measure of it, hides this much change.
        const double doubt = noise_power / signal * std::sqrt(1.0 / sum.pairs + 0.01);

        const double earlier = motion ? motion->offset : 0;
        const double turn = std::arg(Complex(sum.product) * phasor(-earlier * lag)) / two_pi;
        // 1 − J₀(x) = x² / 4 − x⁴ / 64 + ..., solved for x = 2π doppler lag.
        const auto doppler_of = [lag](double loss) {
            return 2 * std::sqrt(loss * (1 + 0.4 * loss)) / (two_pi * lag);
        };
        motion = PilotMotion{earlier + turn / lag, doppler_of(change), doppler_of(change + doubt)};
        if (change > clear_change + 2 * doubt) {
            break;
        }
    }
    return motion;
}

} // namespace gr::kofdm::phy
