// What the stages of a receiver tell each other about a frame.
#pragma once

#include "formats/frame_format.h"
#include "link/timestamp.h"
#include "numeric/require.h"
#include "sync/acquisition.h"

namespace gr::kofdm {

inline int checked_antennas(int antennas)
{
    require_range("the number of receive antennas", antennas, 1, max_antennas);
    return antennas;
}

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

} // namespace gr::kofdm
