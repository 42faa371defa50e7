// A simulated channel. docs/reference/python.md describes each field.
#pragma once

#include <gnuradio/kofdm/table.h>

#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::kofdm {

enum class Spectrum {
    jakes,     ///< Rayleigh, from minus to plus the path's Doppler frequency
    one_sided, ///< Rayleigh, the same shape between zero and the signed Doppler frequency
    line,      ///< a constant amplitude, turning at the Doppler frequency
};

struct Path {
    double delay = 0;   ///< samples
    double power = 1;   ///< the powers are scaled to sum to 1
    double doppler = 1; ///< a signed share of the channel's Doppler frequency
    Spectrum spectrum = Spectrum::jakes;
};

/// What cheap radios add. Levels in decibels are relative to the signal's mean power.
struct Impairments {
    double clock_ppm = 0;
    double linewidth_hz = 0;
    double drift_hz_per_s = 0;
    std::optional<double> dc_db;
    double iq_gain_db = 0;
    double iq_phase_deg = 0;
    std::optional<double> clip_db;
    int bits = 0; ///< 0 for no quantisation
    int drop_every = 0;
    int drop_count = 0;
};

/// What a real band adds. Levels are in decibels over the signal's mean power; empty is off.
struct Interferers {
    struct Tone {
        double frequency_hz = 0;
        std::optional<double> level_db;
        double drift_hz_per_s = 0;
        double linewidth_hz = 0;
        double fm_deviation_hz = 0; ///< the peak, of a sinusoidal modulation
        double fm_rate_hz = 1000;
    };

    /// Gaussian noise from one place.
    struct Jammer {
        std::optional<double> level_db = {};
        double frequency_hz = 0;
        std::optional<double> bandwidth_hz = {}; ///< empty for white
        int taps = 1;
        int start_sample = 0;                     ///< in each frame
        std::optional<int> duration_samples = {}; ///< empty for all that follow
    };

    /// Another transmitter's frame, which arrives `start_sample` after each frame's start.
    struct Collision {
        std::vector<std::complex<float>> samples = {};
        std::optional<double> level_db = {};
        int start_sample = 0;
        double cfo_hz = 0;
        int taps = 1;
    };

    std::vector<Tone> tones;
    std::optional<double> impulse_db;
    int impulse_samples = 1;
    double impulses_per_s = 1000;
    std::optional<double> burst_db; ///< Bluetooth's GFSK
    double burst_s = 100e-6;
    double bursts_per_s = 1000;
    std::optional<double> neighbour_db; ///< of the adjacent channel, before the receive filter
    double agc_step_db = 0;
    int agc_step_samples = 112;
    std::optional<double> tx_image_db;
    std::vector<Jammer> jammers = {};
    std::vector<Collision> collisions = {};
    double phase_step_deg = 0; ///< of the transmitter, from `step_sample` of each frame on
    double gain_step_db = 0;
    int step_sample = 0;
};

/// Gains that were measured, in place of random ones. They play forth and back, and are straight
/// between their steps.
struct MeasuredGains {
    Table steps; ///< a row for each: [receive antenna][transmit antenna][path]
    double step_samples = 1;
    double first_step = 0; ///< at which they begin to play
};

struct ChannelConfig {
    std::vector<Path> paths;
    double sample_rate = 10e6;
    double doppler_hz = 0;
    double snr_db = 30;
    double signal_power = 0.04; ///< of all inputs together; the noise level follows from it
    double cfo_hz = 0;
    int tx_antennas = 1;
    int rx_antennas = 1;
    Table tx_correlation; ///< empty for none
    Table rx_correlation;
    std::uint64_t seed = 0;
    Impairments impairments;
    Interferers interferers = {};
    MeasuredGains measured = {}; ///< with steps, only the paths' delays count
};

} // namespace gr::kofdm
