#pragma once

#include "numeric/types.h"
#include "simulation/adjacent_channel.h"
#include "simulation/gfsk_burst.h"

#include <gnuradio/kofdm/channel_config.h>

#include <optional>
#include <random>

namespace gr::kofdm {

/// Adds the `Interferers` to a simulated channel. Each has its own generator and draws sample by
/// sample, so it depends neither on the others nor on how the input is cut.
class InterferenceSource {
public:
    explicit InterferenceSource(const ChannelConfig& config);

    /// A tone keeps the phase and the drift so far of the one that had its place in the list.
    void set(const Interferers& interferers);

    /// Raises the gain, until the AGC's step.
    void restart() { d_loud_samples = d_settings.agc_step_samples; }

    /// For the transmit antennas, ahead of the channel.
    void add_image(std::vector<Samples>& antennas) const;

    /// For the receive antennas, ahead of the front end.
    void process(std::vector<Samples>& antennas);

private:
    struct Oscillator {
        Samples gains;      ///< a unit phasor for each antenna
        double phase = 0;   ///< turns
        double drifted = 0; ///< cycles a sample
    };
    struct Burst {
        GfskBurst waveform;
        Samples gains;
        int samples_left;
    };

    void add_tones(std::vector<Samples>& antennas);
    void add_impulses(std::vector<Samples>& antennas);
    void add_bursts(std::vector<Samples>& antennas);
    void add_neighbour(std::vector<Samples>& antennas);
    void step_gain(std::vector<Samples>& antennas);
    float amplitude(double level_db) const;

    Interferers d_settings;
    double d_sample_rate, d_signal_power;
    int d_antennas;
    std::mt19937_64 d_tone_generator, d_impulse_generator, d_burst_generator, d_neighbour_generator;
    Samples d_image_gains, d_neighbour_gains;
    std::vector<Oscillator> d_oscillators;
    std::vector<int> d_impulses; ///< the samples left of each that is under way
    std::vector<Burst> d_bursts;
    std::optional<AdjacentChannel> d_neighbour; ///< made when first needed, as it plans an FFT
    int d_loud_samples = 0;
};

} // namespace gr::kofdm
