#include "sync/pilot_correlation.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// With fewer, one faded pilot decides the result.
constexpr int least_pairs = 8;

Pairs correlate_pilots(const PilotEstimates& pilots, int lag, std::span<Probe> probes)
{
    const Rows channel = pilots.channel;
    const int links = pilots.grid.links();
    Pairs pairs;
    for (int early = pilots.first_comparable_step; early + lag < pilots.steps(); ++early) {
        const auto subcarriers = pilots.comparable[early + lag];
        for (int link = 0; link < links; ++link) {
            const float* re = channel.re_row(early * links + link);
            const float* im = channel.im_row(early * links + link);
            const std::ptrdiff_t later = channel.stride * lag * links;
            for (const int k : subcarriers) {
                if (std::abs(re[k]) + std::abs(im[k]) > 0 &&
                    std::abs(re[k + later]) + std::abs(im[k + later]) > 0) {
                    pairs.add(probes[k], {re[k], im[k]}, {re[k + later], im[k + later]});
                }
            }
        }
    }
    return pairs;
}

/// The guard is a chirp, so each of its samples has a frequency. Those that no data reach count.
void correlate_guards(const Numerology& numerology, const PilotEstimates& pilots, DelaySpan span,
                      int lag, PilotCorrelation& sum)
{
    const KspGuard& guard = numerology.ksp_guard();
    const Rows& samples = pilots.grid.samples;
    const int antennas = pilots.grid.antennas;
    for (int n = std::max(span.last + 1, 0); n < count_of(guard.samples); ++n) {
        Probe& probe = sum.probes.emplace_back(Probe{guard.frequency(n - span.centre()), {}});
        const int column = numerology.fft_size() + n;
        for (int row = pilots.training_steps * antennas; row + lag * antennas < samples.rows;
             ++row) {
            sum.pairs.add(probe, samples.at(row, column), samples.at(row + lag * antennas, column));
        }
    }
}

} // namespace

void for_each_lag(const Numerology& numerology, const PilotEstimates& pilots,
                  const ChannelOutline& outline,
                  const std::function<bool(int lag, const PilotCorrelation& sum)>& visit)
{
    const int longest = std::max(2 * (pilots.steps() - 1) / 3, 1);
    std::vector<Probe> probes(numerology.subcarriers());
    for (int subcarrier = 0; subcarrier < count_of(probes); ++subcarrier) {
        probes[subcarrier].frequency =
            static_cast<double>(numerology.band()[subcarrier]) / numerology.fft_size();
    }
    PilotCorrelation sum;
    for (int lag = pilots.period <= longest ? pilots.period : 1; lag <= longest; lag *= 2) {
        sum.probes = probes;
        sum.pairs = correlate_pilots(pilots, lag, sum.probes);
        correlate_guards(numerology, pilots, outline.span, lag, sum);
        const auto [power, count] = sum.pairs;
        if (count < least_pairs || !(power > 0 && power < 1e30F)) {
            continue;
        }
        const double noise = static_cast<double>(outline.noise) * pilots.noise_gain * count;
        sum.signal = std::max(power - noise, 0.2 * power);
        sum.noise_share = noise / sum.signal;
        if (!visit(lag, sum)) {
            return;
        }
    }
}

} // namespace gr::kofdm
