#include "simulation/fading.h"

#include "numeric/interpolation.h"
#include "numeric/require.h"
#include "numeric/table_algebra.h"
#include "simulation/random.h"

#include <gnuradio/kofdm/link_config.h>

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

constexpr int rays_per_path = 32;
/// Gains are exact this many samples apart and straight between: at the highest Doppler allowed,
/// the error is 40 dB down.
constexpr int knot_spacing = 8;
constexpr double highest_doppler = 0.005;

bool is_whole(double delay)
{
    return std::abs(delay - std::round(delay)) < 1e-6;
}

void validate(const ChannelConfig& config)
{
    require(config.sample_rate > 0 && std::isfinite(config.sample_rate),
            "sample_rate must be positive");
    require(config.signal_power > 0 && std::isfinite(config.signal_power),
            "signal_power must be positive");
    require_range("tx_antennas", config.tx_antennas, 1, max_antennas);
    require_range("rx_antennas", config.rx_antennas, 1, max_antennas);
    require_range("the number of paths", config.paths.size(), 1, 256);
    for (const auto& path : config.paths) {
        require_range("a path's delay in samples", path.delay, 0, 1e5);
        require(path.power > 0 && std::isfinite(path.power), "a path's power must be positive");
        require_range("a path's share of the Doppler frequency", path.doppler, -1, 1);
    }
    if (const MeasuredGains& measured = config.measured; !measured.steps.empty()) {
        require(measured.steps.columns ==
                    config.rx_antennas * config.tx_antennas * count_of(config.paths),
                "measured gains need a column for each pair of antennas and each path");
        require_range("the samples in a step of measured gains", measured.step_samples, 1e-3, 1e15);
        require_range("the first step of measured gains", measured.first_step, 0, 1e15);
    }
}

} // namespace

Fading::Fading(const ChannelConfig& config)
    : d_config(config), d_fading_generator(2 * config.seed), d_noise_generator(2 * config.seed + 1)
{
    validate(config);
    double power = 0;
    for (const auto& path : config.paths) {
        power += path.power;
        d_latency = is_whole(path.delay) ? d_latency : interpolation_reach - 1;
    }
    for (auto& path : d_config.paths) {
        path.power /= power;
        const double whole = std::floor(path.delay);
        const auto taps = interpolation_taps(path.delay - whole);
        d_filters.push_back(is_whole(path.delay)
                                ? Filter{d_latency + static_cast<int>(std::round(path.delay)), {1}}
                                : Filter{static_cast<int>(whole), {taps.begin(), taps.end()}});
        d_memory = std::max(d_memory, d_filters.back().first_tap + count_of(d_filters.back().taps));
    }
    d_history.assign(config.tx_antennas, Samples(d_memory));

    d_mixing = kronecker_root(config.rx_correlation, config.rx_antennas, config.tx_correlation,
                              config.tx_antennas);
    d_rays.resize(d_mixing.rows * config.paths.size());
    d_next_gains.resize(d_rays.size());
    set_snr_db(config.snr_db);
    if (is_measured()) {
        evaluate_knot();
        evaluate_knot();
    }
    redraw();
}

void Fading::set_snr_db(double snr_db)
{
    require(snr_db >= -100, "snr_db must be -100 or more, not ", snr_db);
    d_noise_amplitude =
        static_cast<float>(std::sqrt(d_config.signal_power * std::pow(10.0, -snr_db / 10)));
}

void Fading::set_doppler_hz(double doppler_hz)
{
    require_range("doppler_hz", doppler_hz, 0, highest_doppler * d_config.sample_rate);
    d_config.doppler_hz = doppler_hz;
    for (auto& rays : d_rays) {
        for (auto& ray : rays) {
            ray.turn = phasor(ray.doppler * doppler_hz / d_config.sample_rate * knot_spacing);
        }
    }
}

void Fading::draw_rays(const Path& path, std::vector<Ray>& rays)
{
    const int count = path.spectrum == Spectrum::line ? 1 : rays_per_path;
    const double arc = path.spectrum == Spectrum::jakes       ? std::numbers::pi
                       : path.spectrum == Spectrum::one_sided ? std::numbers::pi / 2
                                                              : 0;
    rays.clear();
    for (int ray = 0; ray < count; ++ray) {
        const double arrival = arc * (ray + uniform_value(d_fading_generator)) / count;
        rays.push_back(
            {.gain = std::sqrt(path.power / count) * phasor(uniform_value(d_fading_generator)),
             .turn = 1,
             .doppler = path.doppler * std::cos(arrival)});
    }
}

void Fading::redraw()
{
    if (is_measured()) {
        return;
    }
    for (std::size_t index = 0; index < d_rays.size(); ++index) {
        draw_rays(d_config.paths[index % d_config.paths.size()], d_rays[index]);
    }
    set_doppler_hz(d_config.doppler_hz);
    evaluate_knot();
    evaluate_knot();
}

void Fading::evaluate_knot()
{
    d_gains = d_next_gains;
    d_since_knot = 0;
    if (is_measured()) {
        read_measured_knot();
        return;
    }
    std::fill(d_next_gains.begin(), d_next_gains.end(), Sample{});
    const int paths = count_of(d_config.paths);
    for (int index = 0; index < count_of(d_rays); ++index) {
        Complex sum;
        for (auto& ray : d_rays[index]) {
            sum += ray.gain;
            ray.gain *= ray.turn;
        }
        for (int link = 0; link < d_mixing.rows; ++link) {
            d_next_gains[link * paths + index % paths] +=
                Sample(d_mixing(link, index / paths) * sum);
        }
    }
}

void Fading::read_measured_knot()
{
    const auto& [steps, step_samples, first_step] = d_config.measured;
    // The first step belongs to the first sample that leaves, which is late by the latency.
    const auto sample = static_cast<double>(d_measured_knots++ * knot_spacing - d_latency);
    const int last = steps.rows - 1;
    // Turning round at each end avoids a jump, which no receiver could follow.
    const double place =
        last > 0 ? std::abs(std::remainder(first_step + sample / step_samples, 2.0 * last)) : 0;
    const int before = static_cast<int>(place);
    const int after = std::min(before + 1, last);
    for (int index = 0; index < steps.columns; ++index) {
        const Complex from = steps(before, index);
        d_next_gains[index] = Sample(from + (place - before) * (steps(after, index) - from));
    }
}

Sample Fading::delayed(int antenna, int path, int sample) const
{
    const Filter& filter = d_filters[path];
    const Sample* newest = &d_history[antenna][d_memory + sample - filter.first_tap];
    Sample sum;
    for (const float tap : filter.taps) {
        sum += tap * *newest--;
    }
    return sum;
}

void Fading::process(const std::vector<Samples>& in, std::vector<Samples>& out, Samples* gains)
{
    const int count = count_of(in[0]);
    for (std::size_t antenna = 0; antenna < in.size(); ++antenna) {
        d_history[antenna].insert(d_history[antenna].end(), in[antenna].begin(), in[antenna].end());
    }
    for (auto& output : out) {
        output.resize(count);
    }
    if (gains) {
        gains->clear();
    }
    const int paths = count_of(d_config.paths);
    const int per_output = paths * d_config.tx_antennas;
    Samples arriving(per_output);
    for (int sample = 0; sample < count; ++sample) {
        for (int index = 0; index < per_output; ++index) {
            arriving[index] = delayed(index / paths, index % paths, sample);
        }
        const float progress = static_cast<float>(d_since_knot) / knot_spacing;
        int index = 0;
        for (auto& output : out) {
            Sample sum;
            for (const Sample value : arriving) {
                const Sample gain =
                    d_gains[index] + progress * (d_next_gains[index] - d_gains[index]);
                sum += gain * value;
                ++index;
                if (gains) {
                    gains->push_back(gain);
                }
            }
            output[sample] = sum + d_noise_amplitude * gaussian_sample(d_noise_generator);
        }
        if (++d_since_knot == knot_spacing) {
            evaluate_knot();
        }
    }
    for (auto& history : d_history) {
        history.erase(history.begin(), history.begin() + count);
    }
}

} // namespace gr::kofdm
