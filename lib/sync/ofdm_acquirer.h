#pragma once

#include "modem/ofdm.h"
#include "sync/acquirer.h"
#include "sync/echo_finder.h"
#include "sync/preamble.h"

namespace gr::kofdm {

/// What the acquirers of OFDM preambles share: levels, and the fit of a delay span.
class OfdmAcquirer : public Acquirer {
protected:
    /// The span is fitted as if the noise were at least this strong, so that a transmitter's own
    /// faint ringing does not widen it.
    static constexpr float span_noise_share = 1e-4F;

    /// That a span is widened for, one after another.
    static constexpr int most_echoes = 4;

    /// `trained` are the subcarriers on which the preamble shows the channel.
    OfdmAcquirer(const Numerology& numerology, const Preamble& preamble, int antennas,
                 std::span<const int> trained);

    /// DC and gain from the two symbols' length of samples that begins at `first`.
    void measure_levels(const Antennas& samples, int first, Result& result) const;

    /// Prepares `corrected`.
    void correct(const Antennas& samples, const Result& result);
    const Sample* corrected(int antenna, int index) const;

    struct Run {
        int middle;
        float power;
    };
    /// The prefix-long run of `d_profile` that holds the most power.
    Run strongest_run() const;

    /// The likeliest span of `d_estimate` around `middle`.
    DelaySpan fit_span(int middle, float power, float noise);

    /// Moves the origin, so that both ends of the span share the prefix's spare samples, and
    /// measures the delay spread. `d_profile` has the acquisition's delay 0 at `offset`.
    void place_window(Acquisition& acquisition, int offset) const;

    /// Each antenna's `power` and `noise` at a subcarrier, the noise from so many `values`.
    using Levels = std::array<float, max_antennas>;
    void compare_antennas(const Levels& power, const Levels& noise, float values,
                          Result& result) const;

    Numerology d_numerology;
    Preamble d_preamble;
    int d_antennas;
    OfdmDemodulator d_demodulator;
    DelaySpans d_spans;
    EchoFinder d_echoes;
    Matrix<float> d_estimate;     ///< [slot][antenna], by least squares
    std::vector<float> d_profile; ///< the power at each delay

private:
    std::vector<float> path_powers(const Acquisition& acquisition, int offset) const;

    std::vector<float> d_dc_window, d_taper;
    std::vector<Samples> d_corrected;
};

} // namespace gr::kofdm
