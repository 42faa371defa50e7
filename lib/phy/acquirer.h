#pragma once

#include "phy/frame.h"
#include "phy/ofdm.h"

namespace gr::kofdm::phy {

/// Each antenna's samples, placed so that index 0 is one and the same moment.
using Antennas = std::vector<const Sample*>;

/// Measures a preamble: timing, DC, carrier offset, noise, and the span of the channel's paths.
/// All antennas share one timing and one frequency.
class Acquirer {
public:
    Acquirer(FormatPointer format, int antennas);

    /// The samples that `acquire` reads before and after a guess.
    int reach_back() const { return 2 * d_format->fft_size(); }
    int reach_ahead() const { return d_format->preamble_samples() + d_format->fft_size(); }

    struct Result {
        Acquisition acquisition; ///< its `origin` is counted from the guess
        Samples dc;              ///< of each antenna
        bool is_sure = false;    ///< that this is a preamble
    };

    /// Looks for a frame that begins within a symbol of index 0, near `frequency` cycles a sample.
    std::optional<Result> acquire(const Antennas& samples, double frequency);

private:
    void measure_levels(const Antennas& samples, int start, Result& result) const;
    void ignore_doubtful_dc(int start, Result& result) const;
    void correct(const Antennas& samples, const Result& result);
    const Sample* corrected(int antenna, int index) const;
    int earliest_delay() const { return -5 * d_format->fft_size() / 4; } ///< of `d_profile`
    int find_paths();
    float delay_spread(const Acquisition& acquisition) const;
    double residual_frequency(int origin) const;
    void estimate_channel(int origin, Acquisition& acquisition);
    double fit_span(Acquisition& acquisition);
    void place_window(Acquisition& acquisition) const;

    FormatPointer d_format;
    int d_antennas;
    Demodulator d_demodulator;
    dsp::DelaySpans d_spans;
    dsp::Transform<true> d_forward;
    dsp::Transform<false> d_backward;
    Samples d_matched_filter;
    std::vector<float> d_dc_window, d_profile, d_taper;
    std::vector<Samples> d_corrected;
    Samples d_first, d_second;
    dsp::Matrix<float> d_estimate; ///< [slot][antenna], by least squares
};

} // namespace gr::kofdm::phy
