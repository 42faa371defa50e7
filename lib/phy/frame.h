// What the stages of a receiver tell each other about a frame.
#pragma once

#include "dsp/delay_spans.h"
#include "dsp/require.h"
#include "phy/frame_format.h"
#include "phy/timestamp.h"

#include <bit>

namespace gr::kofdm::phy {

/// Noise is never taken to be weaker than this share of the signal: single precision ends there.
constexpr float least_noise_share = 1e-5F;

inline int checked_antennas(int antennas)
{
    require_range("the number of receive antennas", antennas, 1, max_antennas);
    return antennas;
}

/// The step of the grid on which a link's delay spans lie.
inline int delay_unit(const FrameFormat& format)
{
    return static_cast<int>(
        std::bit_ceil(static_cast<unsigned>(divide_up(format.longest_echo(), 16))));
}

/// How far from the middle of the strongest paths a preamble's fit looks for others.
inline int span_reach(const FrameFormat& format)
{
    return round_up(std::min(7 * format.longest_echo() / 8, 7 * format.fft_size() / 32),
                    delay_unit(format));
}

/// What the preamble showed. A frame's corrected samples begin at `origin` in the stream, are free
/// of DC and of `frequency`, and are multiplied by `gain`; the other levels refer to them.
struct Acquisition {
    std::int64_t origin = 0;
    double frequency = 0; ///< cycles a sample
    double gain = 1;
    float power = 1;        ///< of the channel, at a tone
    float noise = 1;        ///< at a tone
    dsp::DelaySpan span;    ///< counted from `origin`
    float delay_spread = 0; ///< root mean square, in samples

    /// Where the frame begins in the stream, by its first path.
    std::int64_t start() const { return origin + span.first; }
};

struct Frame {
    Acquisition acquisition;
    Header header;
    std::optional<Timestamp> time; ///< of its start, if the stream tells
};

/// What the estimator measured.
struct FrameReport {
    double snr_db = 0; ///< the frame's mean power over the noise in the whole sampled band
    double cfo_hz = 0;
    double doppler_hz = 0;
    int iterations = 0;
};

} // namespace gr::kofdm::phy
