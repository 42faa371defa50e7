#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/channel_config.h>

#include <random>
#include <span>

namespace gr::kofdm {

/// A multipath channel between several antennas whose gains change with every sample, plus noise.
/// The output depends on the seed and the input alone, not on how the input is cut.
class Fading {
public:
    explicit Fading(const ChannelConfig& config);

    int paths() const { return count_of(d_config.paths); }

    /// Gains for each sample: [receive antenna][transmit antenna][path].
    int gain_count() const { return count_of(d_gains); }

    /// The samples by which every path is late: room for the filters of paths between samples.
    int latency() const { return d_latency; }

    void set_snr_db(double snr_db);
    void set_doppler_hz(double doppler_hz);

    /// Draws a channel that is independent of the present one. Measured gains play on.
    void redraw();

    /// `gains` may be null.
    void process(const std::vector<Samples>& in, std::vector<Samples>& out, Samples* gains);

private:
    /// One plane wave. A Rayleigh path is the sum of many.
    struct Ray {
        Complex gain;
        Complex turn;   ///< from one knot to the next
        double doppler; ///< as a share of the channel's
    };
    struct Filter {
        int first_tap;
        std::vector<float> taps;
    };

    void draw_rays(const Path& path, std::vector<Ray>& rays);
    bool is_measured() const { return !d_config.measured.steps.empty(); }
    void evaluate_knot();
    void read_measured_knot();
    Sample delayed(int antenna, int path, int sample) const;

    ChannelConfig d_config;
    Table d_mixing; ///< gives independent links their correlation
    int d_latency = 0;
    int d_memory = 0;
    float d_noise_amplitude = 0;
    std::mt19937_64 d_fading_generator, d_noise_generator;
    std::vector<Filter> d_filters;
    std::vector<Samples> d_history;
    std::vector<std::vector<Ray>> d_rays; ///< [link][path]
    Samples d_gains, d_next_gains;        ///< at the knots around the present sample
    int d_since_knot = 0;
    std::int64_t d_measured_knots = 0;
};

} // namespace gr::kofdm
