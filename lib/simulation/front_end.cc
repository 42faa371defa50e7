#include "simulation/front_end.h"

#include "numeric/interpolation.h"
#include "numeric/require.h"
#include "numeric/sample_kernels.h"
#include "simulation/random.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// Delays between two samples that have a filter of their own; the error is 60 dB down.
constexpr int clock_phases = 1024;

/// Any signal may come, up to the edge of the sampled band.
constexpr int clock_reach = resampling_reach(0.5);

double amplitude_of(double decibels)
{
    return std::pow(10.0, decibels / 20);
}

void validate(const Impairments& settings, double sample_rate)
{
    require_range("linewidth_hz", settings.linewidth_hz, 0, sample_rate / 100);
    require_range("drift_hz_per_s", settings.drift_hz_per_s, -1e12, 1e12);
    require_range("dc_db", settings.dc_db.value_or(0), -200, 100);
    require_range("iq_gain_db", settings.iq_gain_db, -6, 6);
    require_range("iq_phase_deg", settings.iq_phase_deg, -45, 45);
    require_range("clip_db", settings.clip_db.value_or(0), -40, 100);
    require_range("bits", settings.bits, 0, 24);
    require(settings.bits == 0 || settings.clip_db,
            "bits needs clip_db, which sets the full scale");
    require(settings.drop_count == 0 ||
                (settings.drop_count > 0 && settings.drop_count < settings.drop_every),
            "drop_count must be from 0 to less than drop_every");
}

} // namespace

ClockError::ClockError(double ppm) : d_step(1 / (1 + ppm * 1e-6)), d_history(2 * clock_reach - 1)
{
    require_range("clock_ppm", ppm, -1000, 1000);
}

int ClockError::latency() const
{
    return d_step == 1 ? 0 : clock_reach;
}

void ClockError::process(std::span<const Sample> in, Samples& out)
{
    if (d_step == 1) {
        out.assign(in.begin(), in.end());
        return;
    }
    d_history.insert(d_history.end(), in.begin(), in.end());
    out.clear();
    for (; d_position < count_of(in); d_position += d_step) {
        const auto whole = static_cast<int>(d_position);
        if (const auto phase = static_cast<int>((d_position - whole) * clock_phases);
            phase != d_phase) {
            const auto taps = interpolation_taps((phase + 0.5) / clock_phases, clock_reach);
            d_taps.assign(taps.begin(), taps.end());
            d_phase = phase;
        }
        out.push_back(inner_product(d_taps, &d_history[whole]));
    }
    d_position -= count_of(in);
    d_history.erase(d_history.begin(), d_history.begin() + count_of(in));
}

FrontEnd::FrontEnd(const ChannelConfig& config)
    : d_settings(config.impairments), d_first_frequency(config.cfo_hz / config.sample_rate),
      d_frequency(d_first_frequency),
      d_drift(d_settings.drift_hz_per_s / (config.sample_rate * config.sample_rate)),
      d_phase_step(std::sqrt(d_settings.linewidth_hz / (two_pi * config.sample_rate))),
      d_dc(d_settings.dc_db
               ? std::sqrt(config.signal_power) * amplitude_of(*d_settings.dc_db) * phasor(0.1)
               : 0),
      d_full_scale(static_cast<float>(std::max(std::abs(d_dc.real()), std::abs(d_dc.imag())) +
                                      std::sqrt(config.signal_power / 2) *
                                          amplitude_of(d_settings.clip_db.value_or(0)))),
      d_generator(~config.seed)
{
    validate(d_settings, config.sample_rate);
    require_range("cfo_hz", config.cfo_hz, -config.sample_rate / 2, config.sample_rate / 2);
    const Complex imbalance =
        amplitude_of(d_settings.iq_gain_db) * phasor(d_settings.iq_phase_deg / 360);
    d_image = Sample((1.0 - imbalance) / (1.0 + imbalance));
}

Sample FrontEnd::convert(Sample value) const
{
    value += d_image * std::conj(value) + d_dc;
    if (!d_settings.clip_db) {
        return value;
    }
    const float step = std::ldexp(d_full_scale, 1 - d_settings.bits);
    const auto part = [&](float level) {
        level = std::clamp(level, -d_full_scale, d_full_scale);
        return d_settings.bits == 0
                   ? level
                   : std::min(std::floor(level / step) * step + step / 2, d_full_scale - step / 2);
    };
    return {part(value.real()), part(value.imag())};
}

void FrontEnd::process(std::vector<Samples>& antennas)
{
    for (std::size_t n = 0; n < antennas[0].size(); ++n) {
        const Sample carrier =
            d_phase == 0 ? Sample{1} : std::polar(1.0F, static_cast<float>(two_pi * d_phase));
        for (auto& antenna : antennas) {
            antenna[n] = convert(antenna[n] * carrier);
        }
        d_phase += d_frequency;
        if (d_phase_step > 0) {
            d_phase += d_phase_step * std::numbers::sqrt2 * gaussian_sample(d_generator).real();
        }
        d_phase -= std::trunc(d_phase);
        d_frequency += d_drift;
    }
}

std::vector<bool> FrontEnd::drops(int count)
{
    std::vector<bool> lost(d_settings.drop_count > 0 ? count : 0);
    for (auto&& flag : lost) {
        flag =
            d_position++ % d_settings.drop_every >= d_settings.drop_every - d_settings.drop_count;
    }
    return lost;
}

} // namespace gr::kofdm
