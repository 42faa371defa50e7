// What cheap radios do to a signal, for the simulated channel.
#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/channel_config.h>

#include <random>
#include <span>

namespace gr::kofdm {

/// Resamples one stream for a clock that is off by `ppm`. Any error delays it by `latency`.
class ClockError {
public:
    explicit ClockError(double ppm);

    int latency() const;
    void process(std::span<const Sample> in, Samples& out);

private:
    double d_step;
    double d_position = 0; ///< of the next output, in the next input's samples
    Samples d_history;
    Samples d_taps;
    int d_phase = -1; ///< that the taps were made for
};

/// Oscillator, mixer and converter, which all antennas share.
class FrontEnd {
public:
    explicit FrontEnd(const ChannelConfig& config);

    /// Takes the carrier's drift back to its start.
    void restart() { d_frequency = d_first_frequency; }

    void process(std::vector<Samples>& antennas);

    /// Says which of the next samples are lost; empty if none ever is.
    std::vector<bool> drops(int count);

private:
    Sample convert(Sample value) const;

    Impairments d_settings;
    double d_first_frequency, d_frequency, d_drift; ///< cycles a sample, and its change
    double d_phase_step;                            ///< turns, root mean square
    double d_phase = 0;
    Sample d_image, d_dc;
    float d_full_scale;
    std::int64_t d_position = 0;
    std::mt19937_64 d_generator;
};

} // namespace gr::kofdm
