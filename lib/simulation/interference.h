#pragma once

#include "numeric/types.h"
#include "simulation/adjacent_channel.h"
#include "simulation/colliding_sender.h"
#include "simulation/gfsk_burst.h"
#include "simulation/noise_jammer.h"

#include <gnuradio/kofdm/channel_config.h>

#include <optional>
#include <random>

namespace gr::kofdm {

/// Adds the `Interferers` to a simulated channel. Each has its own generator and draws sample by
/// sample, so it depends neither on the others nor on how the input is cut.
class InterferenceSource {
public:
    /// A frame begins so many samples after `restart`, at the transmit and the receive antennas.
    InterferenceSource(const ChannelConfig& config, int sent_latency, int heard_latency);

    /// A tone keeps the phase and the drift so far of the one that had its place in the list.
    /// A jammer runs on likewise, unless its bandwidth or its number of taps is new.
    void set(const Interferers& interferers);

    /// For a new frame. Raises the gain until the AGC's step, and sends the colliding frames.
    void restart();

    /// For the transmit antennas, ahead of the channel.
    void add_image(std::vector<Samples>& antennas) const;
    void step_transmitter(std::vector<Samples>& antennas) const;

    /// For the receive antennas, ahead of the front end.
    void process(std::vector<Samples>& antennas);

private:
    struct Oscillator {
        Samples gains;             ///< a unit phasor for each antenna
        std::mt19937_64 generator; ///< of the phase noise
        double phase = 0;          ///< turns
        double drifted = 0;        ///< cycles a sample
        double fm_phase = 0;       ///< turns of the modulating sinusoid
    };
    struct Burst {
        GfskBurst waveform;
        Samples gains;
        int samples_left;
    };

    void set_jammers(const std::vector<Interferers::Jammer>& jammers);
    void set_collisions(const std::vector<Interferers::Collision>& collisions);
    void add_tones(std::vector<Samples>& antennas);
    void add_impulses(std::vector<Samples>& antennas);
    void add_bursts(std::vector<Samples>& antennas);
    void add_neighbour(std::vector<Samples>& antennas);
    void add_jammers(std::vector<Samples>& antennas);
    void add_collisions(std::vector<Samples>& antennas);
    bool is_on(const Interferers::Jammer& jammer, int sample) const;
    void step_gain(std::vector<Samples>& antennas);
    float amplitude(double level_db) const;

    Interferers d_settings;
    double d_sample_rate, d_signal_power;
    int d_antennas, d_sent_latency, d_heard_latency;
    std::uint64_t d_seed;
    std::mt19937_64 d_tone_generator, d_impulse_generator, d_burst_generator, d_neighbour_generator;
    Samples d_image_gains, d_neighbour_gains;
    std::vector<Oscillator> d_oscillators;
    std::vector<int> d_impulses; ///< the samples left of each that is under way
    std::vector<Burst> d_bursts;
    std::optional<AdjacentChannel> d_neighbour; ///< made when first needed, as it plans an FFT
    std::vector<NoiseJammer> d_jammers;
    std::vector<CollidingSender> d_senders;
    int d_loud_samples = 0;
    std::optional<std::int64_t> d_since_restart; ///< samples; empty before the first frame
};

} // namespace gr::kofdm
