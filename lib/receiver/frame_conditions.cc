#include "receiver/frame_conditions.h"

#include "sync/doppler.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// A model that is too fast costs little and one that is too slow loses the channel. The factor is
/// empirical: benchmarks/sensitivity.py shows what a change costs.
constexpr double doppler_headroom = 1.6;

/// Less where the noise is modelled, which leaves the smoother more of the data to go by.
constexpr double assumed_headroom = 1.2;

/// Oscillators drift even when nothing moves. In cycles a step: 40 Hz for 802.11p.
constexpr double least_doppler = 3e-4;

/// At a subcarrier, if both are equally strong over the whole band. Other users count as signal.
double noise_per_signal(const Numerology& numerology)
{
    const double amplitude = transmit_amplitude / numerology.amplitude();
    return amplitude * amplitude;
}

/// The inter-carrier interference (ICI): what the motion within one symbol spreads to other
/// subcarriers.
float ici_power(const Numerology& numerology, const FrameConditions& conditions)
{
    const double share = static_cast<double>(numerology.fft_size()) / numerology.step_samples();
    return conditions.motion_noise() * static_cast<float>(share * share);
}

void measure_pilots(const Numerology& numerology, FrameGrid& grid, FrameConditions& conditions)
{
    Acquisition& acquisition = conditions.acquisition;
    if (const auto motion = measure_motion(numerology, grid.pilots(), acquisition)) {
        const double cfo = motion->cfo / numerology.step_samples();
        grid.derotate(cfo);
        acquisition.cfo += cfo;
        conditions.doppler = motion->doppler;
        conditions.model_doppler = std::max(doppler_headroom * motion->safe_doppler, least_doppler);
        // The preamble took the change between its two symbols for noise: three times the ICI.
        acquisition.noise = std::max(acquisition.noise / 2,
                                     acquisition.noise - 3 * ici_power(numerology, conditions));
    }
    const int bits = bits_of(grid.layout().last().coding.mcs.modulation);
    if (conditions.clock.deviation * grid.layout().samples() > harmless_drift(bits)) {
        conditions.clock = measure_clock(numerology, grid.pilots(), acquisition);
    }
}

} // namespace

/// Under a Jakes spectrum the slope has the power ω² / 2, and time the variance 1 / 12.
float FrameConditions::motion_noise() const
{
    const double radians = two_pi * doppler;
    return static_cast<float>(acquisition.power * radians * radians / 24);
}

bool FrameConditions::is_distorted(const Numerology& numerology, float motion_share) const
{
    return acquisition.is_disturbed || acquisition.span.width() > numerology.guard_samples() ||
           motion_noise() > motion_share * acquisition.noise;
}

AssumedMotion motion_of(const FrameConditions& measured, const Acquisition& preamble)
{
    return {measured.acquisition.cfo - preamble.cfo,
            measured.model_doppler * assumed_headroom / doppler_headroom};
}

/// A step's change has the power (2π doppler)² / 2 under a Jakes spectrum.
AssumedMotion motion_of(const Numerology& numerology, const Rows& channel, int links)
{
    Complex product;
    double power = 0;
    for (int row = 2 * links; row < channel.rows; ++row) {
        for (int subcarrier = 0; subcarrier < numerology.subcarriers(); ++subcarrier) {
            const Complex before = channel.at(row - links, subcarrier);
            const Complex after = channel.at(row, subcarrier);
            product += after * std::conj(before);
            power += (std::norm(before) + std::norm(after)) / 2;
        }
    }
    if (!(power > 0 && power < 1e30)) {
        return {0, least_doppler};
    }
    const double doppler = 2 * std::sqrt(std::max(1 - std::abs(product) / power, 0.0)) / two_pi;
    return {std::arg(product) / (two_pi * numerology.step_samples()),
            std::max(assumed_headroom * doppler, least_doppler)};
}

void pin_conditions(const Numerology& numerology, const ReceiverConfig& config,
                    FrameConditions& conditions)
{
    if (config.snr_db) {
        const double share = noise_per_signal(numerology) * std::pow(10.0, -*config.snr_db / 10);
        conditions.acquisition.noise =
            static_cast<float>(conditions.received_power * share / (1 + share));
    }
    if (config.doppler_hz) {
        conditions.doppler = conditions.model_doppler =
            *config.doppler_hz * numerology.step_samples() /
            (numerology.sample_rate() * conditions.acquisition.rate_ratio);
    }
}

FrameConditions measure_conditions(const Numerology& numerology, const ReceiverConfig& config,
                                   const Acquisition& acquisition, FrameGrid& grid,
                                   const std::optional<AssumedMotion>& motion)
{
    const double assumed = unmeasured_doppler * numerology.code().slots();
    FrameConditions conditions{acquisition, {}, assumed, assumed, grid.mean_power()};
    if (motion) {
        grid.derotate(motion->cfo);
        conditions.acquisition.cfo += motion->cfo;
        conditions.model_doppler = motion->doppler;
        conditions.doppler = motion->doppler / assumed_headroom;
    } else if (grid.is_whole_frame() && grid.layout().is_complete()) {
        measure_pilots(numerology, grid, conditions);
    }
    pin_conditions(numerology, config, conditions);
    return conditions;
}

FrameReport make_report(const Numerology& numerology, const FrameConditions& conditions,
                        double noise, int iterations)
{
    const double rate = numerology.sample_rate() * conditions.acquisition.rate_ratio;
    const double signal = std::max(conditions.received_power - noise, 0.01 * noise);
    return {.snr_db = 10 * std::log10(noise_per_signal(numerology) * signal / noise),
            .cfo_hz = conditions.acquisition.cfo * rate,
            .doppler_hz = conditions.doppler * rate / numerology.step_samples(),
            .iterations = iterations};
}

FrameReport preamble_report(const Numerology& numerology, const Acquisition& acquisition)
{
    return make_report(numerology, {acquisition, {}, 0, 0, acquisition.power + acquisition.noise},
                       acquisition.noise, 0);
}

FrameReport make_report(const Numerology& numerology, const FrameConditions& conditions,
                        const ChannelEstimator& estimator)
{
    double noise = conditions.acquisition.noise;
    if (const auto residual = estimator.measured_noise()) {
        // A residual holds the motion within a step too, and a rough pass's own errors.
        const double measured = std::max(*residual / 2, *residual - conditions.motion_noise());
        noise = estimator.is_rough() ? std::min(measured, noise) : measured;
    }
    return make_report(numerology, conditions, noise, estimator.iterations());
}

} // namespace gr::kofdm
