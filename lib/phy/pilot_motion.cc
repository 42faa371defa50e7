#include "phy/pilot_motion.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {
namespace {

/// Past this loss of coherence a longer lag no longer measures the spectrum's width.
constexpr double clear_change = 0.06;
constexpr int least_pairs = 8;

/// A tone, or a sample of the guard, that keeps showing the channel at one frequency.
struct Probe {
    double frequency = 0; ///< cycles a sample
    Sample product;       ///< of each value with the conjugate of the one a lag before
};

struct Pairs {
    float power = 0;
    int count = 0;

    void add(Probe& probe, Sample before, Sample after)
    {
        probe.product += after * std::conj(before);
        power += (std::norm(before) + std::norm(after)) / 2;
        ++count;
    }
};

struct Correlation {
    std::vector<Probe> probes;
    Pairs pairs;
    double noise_share = 0; ///< of one value, over its signal
    double signal = 0;      ///< what is left of the pairs' power

    double change(double kept) const { return std::clamp(1 - kept / signal, 0.0, 1.0); }
};

Pairs correlate_pilots(const FrameGrid& grid, int lag, std::span<Probe> probes)
{
    const FrameFormat& format = grid.format();
    const dsp::Rows channel = grid.pilot_channel();
    const int links = grid.view().links();
    Pairs pairs;
    // The first training step is not a whole step before the second. A known guard leaks into the
    // tones, which leaves only pilots of one value alike.
    const bool is_padded = format.has_known_guard();
    for (int early = is_padded ? format.training_steps() : 1; early + lag < grid.steps(); ++early) {
        const int late = early + lag;
        const auto tones = is_padded ? format.pilot_tones(late) : grid.known_tones(late);
        for (int link = 0; link < links; ++link) {
            const float* re = channel.re_row(early * links + link);
            const float* im = channel.im_row(early * links + link);
            const std::ptrdiff_t later = channel.stride * lag * links;
            for (const int tone : tones) {
                if (std::abs(re[tone]) + std::abs(im[tone]) > 0) {
                    pairs.add(probes[tone], {re[tone], im[tone]},
                              {re[tone + later], im[tone + later]});
                }
            }
        }
    }
    return pairs;
}

/// The guard is a chirp, so each of its samples has a frequency. Those that no data reach count.
void correlate_guards(const FrameGrid& grid, dsp::DelaySpan span, int lag, Correlation& sum)
{
    const FrameFormat& format = grid.format();
    const dsp::Rows& samples = grid.view().samples;
    const int antennas = grid.view().antennas;
    for (int n = std::max(span.last + 1, 0); n < format.guard_samples(); ++n) {
        Probe& probe =
            sum.probes.emplace_back(Probe{format.guard_frequency(n - span.centre()), {}});
        const int column = format.fft_size() + n;
        for (int row = format.training_steps() * antennas; row + lag * antennas < samples.rows;
             ++row) {
            sum.pairs.add(probe, samples.at(row, column), samples.at(row + lag * antennas, column));
        }
    }
}

/// Calls `visit(lag, correlation)` for doubling lags while it returns true.
template <typename Visit>
void for_each_lag(const FrameGrid& grid, const Acquisition& acquisition, const Visit& visit)
{
    const int longest = std::max(2 * (grid.steps() - 1) / 3, 1);
    const int period = grid.format().pilot_period();
    std::vector<Probe> tones(grid.format().tones());
    for (int tone = 0; tone < count_of(tones); ++tone) {
        tones[tone].frequency =
            static_cast<double>(grid.format().carriers()[tone]) / grid.format().fft_size();
    }
    Correlation sum;
    for (int lag = period <= longest ? period : 1; lag <= longest; lag *= 2) {
        sum.probes = tones;
        sum.pairs = correlate_pilots(grid, lag, sum.probes);
        if (grid.format().has_known_guard()) {
            correlate_guards(grid, acquisition.span, lag, sum);
        }
        const auto [power, count] = sum.pairs;
        if (count < least_pairs || !(power > 0 && power < 1e30F)) {
            continue;
        }
        const double noise =
            static_cast<double>(acquisition.noise) * grid.pilot_noise_gain() * count;
        sum.signal = std::max(power - noise, 0.2 * power);
        sum.noise_share = noise / sum.signal;
        if (!visit(lag, sum)) {
            return;
        }
    }
}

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

std::optional<PilotMotion> measure_motion(const FrameGrid& grid, const Acquisition& acquisition)
{
    std::optional<PilotMotion> motion;
    for_each_lag(grid, acquisition, [&](int lag, const Correlation& sum) {
        Complex product;
        for (const auto& probe : sum.probes) {
            product += Complex(probe.product);
        }
        const double change = sum.change(std::abs(product));
        // The noise in these pairs, and in the preamble's measure of it, hides this much change.
        const double doubt = sum.noise_share * std::sqrt(1.0 / sum.pairs.count + 0.01);
        const double earlier = motion ? motion->offset : 0;
        const double turn = std::arg(product * phasor(-earlier * lag)) / two_pi;
        // 1 − J₀(x) = x² / 4 − x⁴ / 64 + ..., solved for x = 2π doppler lag.
        const auto doppler_of = [lag](double loss) {
            return 2 * std::sqrt(loss * (1 + 0.4 * loss)) / (two_pi * lag);
        };
        motion = PilotMotion{earlier + turn / lag, doppler_of(change), doppler_of(change + doubt)};
        return change <= clear_change + 2 * doubt;
    });
    return motion;
}

ClockDrift measure_clock(const FrameGrid& grid, const Acquisition& acquisition)
{
    constexpr double independent_probes = 4;
    const ClockDrift prior;
    ClockDrift best;
    double offset = 0;
    for_each_lag(grid, acquisition, [&](int lag, const Correlation& sum) {
        const double samples = static_cast<double>(lag) * grid.format().step_samples();
        const PhaseLine line = fit_line(sum.probes, offset * lag, -best.drift * samples);
        if (!(line.spread > 1e-6)) {
            return false;
        }
        // Noise averages out over the pairs, and fading over the frame's coherence times.
        const double change = sum.change(line.coherent);
        const double fades = std::max(1.0, std::sqrt(change) * grid.steps() / lag);
        const double noise = sum.noise_share * (1 + sum.noise_share) / sum.pairs.count;
        const double radians =
            std::sqrt((noise + 2 * change / (fades * independent_probes)) / line.spread);
        const double doubt = radians / (two_pi * samples);
        const double trust =
            prior.doubt * prior.doubt / (prior.doubt * prior.doubt + doubt * doubt);
        if (doubt * std::sqrt(trust) < best.doubt) {
            best = {-trust * line.slope / samples, doubt * std::sqrt(trust)};
        }
        offset = line.offset / lag;
        return change < 0.3;
    });
    return best;
}

} // namespace gr::kofdm::phy
