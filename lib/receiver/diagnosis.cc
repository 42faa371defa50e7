#include "receiver/diagnosis.h"

#include <numeric>

namespace gr::kofdm {
namespace {

/// The share of a frame's cells from which a disturbance counts. White noise stays below it.
constexpr float least_disturbed_share = 0.004F;

/// ICI of this share of the noise costs 1 dB.
constexpr float least_ici_share = 0.25F;

/// False if what the estimate leaves of the training lies on a part of the band.
bool has_white_noise(const PilotEstimates& pilots, ChannelEstimator& estimator)
{
    // Of white noise's squares, the median is 0.69 of the mean, give or take 0.07 for a hundred.
    constexpr float least_median_share = 0.5F;
    std::vector<float> squares;
    for (int step = 0; step < pilots.training_steps; ++step) {
        const Rows channel = estimator.channel(step);
        for (int link = 0; link < channel.rows; ++link) {
            for (const int subcarrier : pilots.known[step]) {
                squares.push_back(
                    std::norm(pilots.channel.at(step * channel.rows + link, subcarrier) -
                              channel.at(link, subcarrier)));
            }
        }
    }
    const float sum = std::reduce(squares.begin(), squares.end());
    if (!(sum > 0 && sum < std::numeric_limits<float>::max())) {
        return false;
    }
    const auto median = squares.begin() + count_of(squares) / 2;
    std::nth_element(squares.begin(), median, squares.end());
    return *median * static_cast<float>(squares.size()) > least_median_share * sum;
}

/// In bits a symbol, of the estimated channel in the preamble's noise.
double capacity(const Numerology& numerology, Waveform& waveform)
{
    constexpr int sampled_steps = 8;
    const Grid& grid = waveform.grid().view();
    const int stride = divide_up(grid.steps(), sampled_steps);
    std::vector<float> squares(grid.columns());
    std::vector<float> powers;
    for (int step = stride / 2; step < grid.steps(); step += stride) {
        const Rows channel = waveform.estimator().channel(step);
        Algebra<float>::dot_columns(squares.data(), channel, channel);
        powers.insert(powers.end(), squares.begin(), squares.begin() + numerology.subcarriers());
    }
    const auto count = static_cast<double>(powers.size());
    const double noise = waveform.conditions().acquisition.noise;
    const SpaceTimeCode& code = numerology.code();
    // An estimate that has lost the channel shrinks, and is scaled up to what was received.
    const double estimated = code.gain() * std::reduce(powers.begin(), powers.end()) / count;
    const double received = (waveform.conditions().received_power - noise) * grid.antennas *
                            code.slots() / code.symbols();
    const auto scale =
        static_cast<float>(code.gain() * std::max(received / estimated, 1.0) / noise);
    float bits = 0;
    for (const float power : powers) {
        bits += std::log2(1 + scale * power);
    }
    return bits / count;
}

} // namespace

bool is_undistorted(const Numerology& numerology, const Waveform& waveform)
{
    // Of the noise. The preamble takes four times the motion's noise for its own, and the pilots
    // may show only half of the Doppler frequency.
    constexpr float harmless_motion_share = 1.0F / 16;
    return !waveform.conditions().is_distorted(numerology, harmless_motion_share);
}

bool is_below_capacity(const Numerology& numerology, Waveform& waveform)
{
    // Shorter frames get through by luck.
    constexpr int least_bits = 800;
    // The K = 7 code is given up within 1.3 dB of Shannon's limit. That leaves room for the error
    // of the noise's estimate: benchmarks/sensitivity.py shows what a change costs.
    constexpr double convolutional_gap = 1.35;

    const Coding& coding = waveform.grid().layout().last().coding;
    if (coding.bits < least_bits || !numerology.code().is_orthogonal() ||
        !is_undistorted(numerology, waveform)) {
        return false;
    }
    const double bits = bits_per_subcarrier(coding.mcs);
    const double gap = coding.code() == CodeKind::ldpc ? 1 : convolutional_gap;
    return capacity(numerology, waveform) < std::log2(1 + gap * (std::exp2(bits) - 1)) &&
           has_white_noise(waveform.grid().pilots(), waveform.estimator());
}

bool is_only_noisy(const Numerology& numerology, Waveform& waveform)
{
    // A frame that is much weaker than its preamble may have met a fall of the radio's gain, which
    // lowers the noise too.
    constexpr float least_power_share = 0.6F;
    const FrameConditions& conditions = waveform.conditions();
    return conditions.received_power > least_power_share * conditions.acquisition.power &&
           is_undistorted(numerology, waveform) &&
           has_white_noise(waveform.grid().pilots(), waveform.estimator());
}

bool shows_disturbance(const Numerology& numerology, Waveform& waveform, NoiseModel& noise)
{
    // A frame in several windows keeps no whole estimate to look at.
    if (waveform.conditions().is_distorted(numerology, least_ici_share) ||
        !waveform.grid().is_whole_frame()) {
        return true;
    }
    noise.learn(waveform.estimator(), {});
    return noise.disturbed_share() > least_disturbed_share;
}

Disturbances name_disturbance(const Numerology& numerology, const Waveform& waveform,
                              const NoiseModel& noise, bool had_replica)
{
    Disturbances found = waveform.removed();
    const FrameConditions& conditions = waveform.conditions();
    found.long_echo = conditions.acquisition.span.width() > numerology.guard_samples();
    found.ici = had_replica && conditions.motion_noise() > noise.typical();
    found.linewidth_hz *= conditions.acquisition.rate_ratio;
    // Residual ICI looks like a burst, and a residual burst like impulses. So only the first cause
    // found is named, and a burst must cover more cells than an impulse leaves disturbed.
    const bool is_distorted =
        found.long_echo || found.ici || found.iq_image || found.jammer || found.oscillator;
    const float least_burst_share = (found.impulses ? 10.0F : 5.0F) * least_disturbed_share;
    found.bursts = !is_distorted && noise.disturbed_share() > least_burst_share;
    found.impulses = found.impulses && !is_distorted && !found.bursts;
    return found;
}

} // namespace gr::kofdm
