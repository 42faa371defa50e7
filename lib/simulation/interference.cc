#include "simulation/interference.h"

#include "numeric/require.h"
#include "simulation/random.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

enum class Draws { tones, impulses, bursts, neighbour, image, linewidths, jammers, collisions };

std::mt19937_64 generator_for(Draws draws, std::uint64_t seed)
{
    std::seed_seq sequence{seed, seed >> 32U, static_cast<std::uint64_t>(draws)};
    return std::mt19937_64(sequence);
}

/// For one of a list, so that it does not depend on the rest.
std::mt19937_64 generator_for(Draws draws, std::uint64_t seed, std::size_t place)
{
    std::seed_seq sequence{seed, seed >> 32U, static_cast<std::uint64_t>(draws),
                           static_cast<std::uint64_t>(place)};
    return std::mt19937_64(sequence);
}

Samples random_phasors(int count, std::mt19937_64& generator)
{
    Samples phasors(count);
    std::ranges::generate(phasors, [&] { return Sample(phasor(uniform_value(generator))); });
    return phasors;
}

float ratio_of(double decibels)
{
    return static_cast<float>(std::pow(10.0, decibels / 20));
}

void add_at(std::vector<Samples>& antennas, int sample, Sample value, const Samples& gains)
{
    for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
        antennas[antenna][sample] += gains[antenna] * value;
    }
}

void require_level(const char* name, std::optional<double> level_db, double highest = 100)
{
    require_range(name, level_db.value_or(0), -200, highest);
}

void validate(const Interferers::Tone& tone, double sample_rate)
{
    require_range("a tone's frequency_hz", tone.frequency_hz, -sample_rate / 2, sample_rate / 2);
    require_level("a tone's level_db", tone.level_db);
    require_range("a tone's drift_hz_per_s", tone.drift_hz_per_s, -1e12, 1e12);
    require_range("a tone's linewidth_hz", tone.linewidth_hz, 0, sample_rate / 100);
    require_range("a tone's fm_deviation_hz", tone.fm_deviation_hz, 0, sample_rate / 2);
    require_range("a tone's fm_rate_hz", tone.fm_rate_hz, 0,
                  tone.fm_deviation_hz > 0 ? sample_rate / 2 : 1e12);
}

void validate(const Interferers::Jammer& jammer, double sample_rate)
{
    require_level("a jammer's level_db", jammer.level_db);
    require_range("a jammer's frequency_hz", jammer.frequency_hz, -sample_rate / 2,
                  sample_rate / 2);
    require_range("a jammer's bandwidth_hz", jammer.bandwidth_hz.value_or(sample_rate),
                  sample_rate / BandNoise::narrowest_divisor, sample_rate);
    require_range("a jammer's taps", jammer.taps, 1, RandomTaps::most);
    require_range("a jammer's start_sample", jammer.start_sample, 0, 1e9);
    require_range("a jammer's duration_samples", jammer.duration_samples.value_or(1), 1, 1e9);
}

void validate(const Interferers::Collision& collision, double sample_rate)
{
    const auto is_finite = [](Sample value) { return std::isfinite(std::abs(value)); };
    const auto is_zero = [](Sample value) { return value == Sample{}; };
    require(std::ranges::all_of(collision.samples, is_finite) &&
                !std::ranges::all_of(collision.samples, is_zero),
            "a collision's samples must be finite and not all zero");
    require_level("a collision's level_db", collision.level_db);
    require_range("a collision's start_sample", collision.start_sample, 0, 1e9);
    require_range("a collision's cfo_hz", collision.cfo_hz, -sample_rate / 2, sample_rate / 2);
    require_range("a collision's taps", collision.taps, 1, RandomTaps::most);
}

/// Limits that depend on the sample rate hold only for what is on: the defaults must suit any rate.
void validate(const Interferers& settings, double sample_rate)
{
    for (const auto& tone : settings.tones) {
        validate(tone, sample_rate);
    }
    for (const auto& jammer : settings.jammers) {
        validate(jammer, sample_rate);
    }
    for (const auto& collision : settings.collisions) {
        validate(collision, sample_rate);
    }
    require_level("impulse_db", settings.impulse_db);
    require_range("impulse_samples", settings.impulse_samples, 1, 1e6);
    require_range("impulses_per_s", settings.impulses_per_s, 0,
                  settings.impulse_db ? sample_rate / settings.impulse_samples : 1e12);
    require_level("burst_db", settings.burst_db);
    require(!settings.burst_db || (sample_rate >= GfskBurst::bit_rate && sample_rate <= 1e10),
            "burst_db needs a sample_rate from 1e6 to 1e10, not ", sample_rate);
    require_range("burst_s", settings.burst_s, 1 / GfskBurst::bit_rate, 0.1);
    require_range("bursts_per_s", settings.bursts_per_s, 0,
                  settings.burst_db ? 1 / settings.burst_s : 1e12);
    require_level("neighbour_db", settings.neighbour_db);
    require_range("agc_step_db", settings.agc_step_db, -100, 100);
    require_range("agc_step_samples", settings.agc_step_samples, 0, 1e9);
    require_level("tx_image_db", settings.tx_image_db, 0);
    require_range("phase_step_deg", settings.phase_step_deg, -360, 360);
    require_range("gain_step_db", settings.gain_step_db, -100, 100);
    require_range("step_sample", settings.step_sample, 0, 1e9);
}

} // namespace

InterferenceSource::InterferenceSource(const ChannelConfig& config, int sent_latency,
                                       int heard_latency)
    : d_sample_rate(config.sample_rate), d_signal_power(config.signal_power),
      d_antennas(config.rx_antennas), d_sent_latency(sent_latency), d_heard_latency(heard_latency),
      d_seed(config.seed), d_tone_generator(generator_for(Draws::tones, config.seed)),
      d_impulse_generator(generator_for(Draws::impulses, config.seed)),
      d_burst_generator(generator_for(Draws::bursts, config.seed)),
      d_neighbour_generator(generator_for(Draws::neighbour, config.seed))
{
    auto image_generator = generator_for(Draws::image, config.seed);
    d_image_gains = random_phasors(config.tx_antennas, image_generator);
    d_neighbour_gains = random_phasors(d_antennas, d_neighbour_generator);
    set(config.interferers);
}

void InterferenceSource::set(const Interferers& interferers)
{
    validate(interferers, d_sample_rate);
    while (d_oscillators.size() < interferers.tones.size()) {
        d_oscillators.push_back(
            {.gains = random_phasors(d_antennas, d_tone_generator),
             .generator = generator_for(Draws::linewidths, d_seed, d_oscillators.size())});
    }
    set_jammers(interferers.jammers);
    set_collisions(interferers.collisions);
    if (interferers.neighbour_db && !d_neighbour) {
        d_neighbour.emplace();
    }
    d_settings = interferers;
}

void InterferenceSource::set_jammers(const std::vector<Interferers::Jammer>& jammers)
{
    std::vector<NoiseJammer> sources;
    for (std::size_t index = 0; index < jammers.size(); ++index) {
        const double bandwidth =
            jammers[index].bandwidth_hz.value_or(d_sample_rate) / d_sample_rate;
        const int taps = jammers[index].taps;
        if (index < d_jammers.size() && d_jammers[index].has_shape(bandwidth, taps)) {
            sources.push_back(std::move(d_jammers[index]));
        } else {
            sources.emplace_back(bandwidth, taps, d_antennas,
                                 generator_for(Draws::jammers, d_seed, index));
        }
    }
    d_jammers = std::move(sources);
}

void InterferenceSource::set_collisions(const std::vector<Interferers::Collision>& collisions)
{
    while (d_senders.size() < collisions.size()) {
        d_senders.emplace_back(d_antennas,
                               generator_for(Draws::collisions, d_seed, d_senders.size()));
    }
    for (std::size_t index = 0; index < d_senders.size(); ++index) {
        if (index < collisions.size() && collisions[index].level_db) {
            d_senders[index].set_frame(collisions[index].samples, collisions[index].taps);
        } else {
            d_senders[index].stop();
        }
    }
}

void InterferenceSource::restart()
{
    d_loud_samples = d_settings.agc_step_samples;
    d_since_restart = 0;
    for (std::size_t index = 0; index < d_settings.collisions.size(); ++index) {
        if (const auto& collision = d_settings.collisions[index]; collision.level_db) {
            d_senders[index].send(d_heard_latency + collision.start_sample);
        }
    }
}

float InterferenceSource::amplitude(double level_db) const
{
    return static_cast<float>(std::sqrt(d_signal_power)) * ratio_of(level_db);
}

void InterferenceSource::add_image(std::vector<Samples>& antennas) const
{
    if (!d_settings.tx_image_db) {
        return;
    }
    const float ratio = ratio_of(*d_settings.tx_image_db);
    for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
        for (Sample& value : antennas[antenna]) {
            value += ratio * d_image_gains[antenna] * std::conj(value);
        }
    }
}

void InterferenceSource::step_transmitter(std::vector<Samples>& antennas) const
{
    if (!d_since_restart || (d_settings.phase_step_deg == 0 && d_settings.gain_step_db == 0)) {
        return;
    }
    const Sample gain =
        ratio_of(d_settings.gain_step_db) * Sample(phasor(d_settings.phase_step_deg / 360));
    const auto first =
        std::max<std::int64_t>(0, d_sent_latency + d_settings.step_sample - *d_since_restart);
    for (auto& antenna : antennas) {
        for (auto n = first; n < count_of(antenna); ++n) {
            antenna[n] *= gain;
        }
    }
}

void InterferenceSource::process(std::vector<Samples>& antennas)
{
    add_tones(antennas);
    add_impulses(antennas);
    add_bursts(antennas);
    add_neighbour(antennas);
    add_jammers(antennas);
    add_collisions(antennas);
    step_gain(antennas);
    if (d_since_restart) {
        *d_since_restart += count_of(antennas[0]);
    }
}

void InterferenceSource::add_tones(std::vector<Samples>& antennas)
{
    for (std::size_t index = 0; index < d_settings.tones.size(); ++index) {
        const auto& tone = d_settings.tones[index];
        if (!tone.level_db) {
            continue;
        }
        const float level = amplitude(*tone.level_db);
        const double frequency = tone.frequency_hz / d_sample_rate;
        const double drift = tone.drift_hz_per_s / (d_sample_rate * d_sample_rate);
        // A Lorentzian line of width B: the phase's variance grows by 2πB rad² a second.
        const double phase_noise = std::sqrt(tone.linewidth_hz / (two_pi * d_sample_rate));
        const double deviation = tone.fm_deviation_hz / d_sample_rate;
        const double fm_rate = tone.fm_rate_hz / d_sample_rate;
        auto& [gains, generator, phase, drifted, fm_phase] = d_oscillators[index];
        for (int n = 0; n < count_of(antennas[0]); ++n) {
            add_at(antennas, n, std::polar(level, static_cast<float>(two_pi * phase)), gains);
            phase += frequency + drifted;
            if (phase_noise > 0) {
                phase += phase_noise * std::numbers::sqrt2 * gaussian_sample(generator).real();
            }
            if (deviation > 0) {
                phase += deviation * std::cos(two_pi * fm_phase);
                fm_phase += fm_rate;
                fm_phase -= std::trunc(fm_phase);
            }
            phase -= std::trunc(phase);
            drifted += drift;
        }
    }
}

void InterferenceSource::add_impulses(std::vector<Samples>& antennas)
{
    if (!d_settings.impulse_db) {
        d_impulses.clear();
        return;
    }
    const float level = amplitude(*d_settings.impulse_db);
    const double chance = d_settings.impulses_per_s / d_sample_rate;
    for (int n = 0; n < count_of(antennas[0]); ++n) {
        if (uniform_value(d_impulse_generator) < chance) {
            d_impulses.push_back(d_settings.impulse_samples);
        }
        for (int& samples_left : d_impulses) {
            // A fresh phase in each sample makes the impulse white.
            add_at(antennas, n, level, random_phasors(d_antennas, d_impulse_generator));
            --samples_left;
        }
        std::erase(d_impulses, 0);
    }
}

void InterferenceSource::add_bursts(std::vector<Samples>& antennas)
{
    if (!d_settings.burst_db) {
        d_bursts.clear();
        return;
    }
    const float level = amplitude(*d_settings.burst_db);
    const double chance = d_settings.bursts_per_s / d_sample_rate;
    const auto length = static_cast<int>(std::lround(d_settings.burst_s * d_sample_rate));
    for (int n = 0; n < count_of(antennas[0]); ++n) {
        if (uniform_value(d_burst_generator) < chance) {
            d_bursts.push_back({.waveform = GfskBurst(d_sample_rate, d_burst_generator),
                                .gains = random_phasors(d_antennas, d_burst_generator),
                                .samples_left = length});
        }
        for (auto& burst : d_bursts) {
            add_at(antennas, n, level * Sample(burst.waveform.next(d_burst_generator)),
                   burst.gains);
            --burst.samples_left;
        }
        std::erase_if(d_bursts, [](const Burst& burst) { return burst.samples_left == 0; });
    }
}

void InterferenceSource::add_neighbour(std::vector<Samples>& antennas)
{
    if (!d_settings.neighbour_db || !d_neighbour) {
        return;
    }
    const float level = amplitude(*d_settings.neighbour_db);
    for (int n = 0; n < count_of(antennas[0]); ++n) {
        add_at(antennas, n, level * d_neighbour->next(d_neighbour_generator), d_neighbour_gains);
    }
}

bool InterferenceSource::is_on(const Interferers::Jammer& jammer, int sample) const
{
    if (jammer.start_sample == 0 && !jammer.duration_samples) {
        return true;
    }
    if (!d_since_restart) {
        return false;
    }
    const std::int64_t elapsed = *d_since_restart + sample - d_heard_latency - jammer.start_sample;
    return elapsed >= 0 && (!jammer.duration_samples || elapsed < *jammer.duration_samples);
}

void InterferenceSource::add_jammers(std::vector<Samples>& antennas)
{
    for (std::size_t index = 0; index < d_settings.jammers.size(); ++index) {
        const auto& jammer = d_settings.jammers[index];
        if (!jammer.level_db) {
            continue;
        }
        const float level = amplitude(*jammer.level_db);
        for (int n = 0; n < count_of(antennas[0]); ++n) {
            // The noise runs on between the stretches, so that each begins with fresh noise.
            const Samples& heard = d_jammers[index].next(jammer.frequency_hz / d_sample_rate);
            if (is_on(jammer, n)) {
                add_at(antennas, n, level, heard);
            }
        }
    }
}

void InterferenceSource::add_collisions(std::vector<Samples>& antennas)
{
    for (std::size_t index = 0; index < d_settings.collisions.size(); ++index) {
        if (const auto& collision = d_settings.collisions[index]; collision.level_db) {
            d_senders[index].add(antennas, amplitude(*collision.level_db),
                                 collision.cfo_hz / d_sample_rate);
        }
    }
}

void InterferenceSource::step_gain(std::vector<Samples>& antennas)
{
    const int count = std::min(d_loud_samples, count_of(antennas[0]));
    const float gain = ratio_of(d_settings.agc_step_db);
    for (auto& antenna : antennas) {
        for (int n = 0; n < count; ++n) {
            antenna[n] *= gain;
        }
    }
    d_loud_samples -= count;
}

} // namespace gr::kofdm
