#pragma once

#include "receiver/frame.h"

#include <limits>

namespace gr::kofdm {

/// What a channel estimate, [step][receive antenna][transmit antenna][subcarrier], is an estimate
/// of.
struct ChannelAxes {
    double step_seconds = 0;
    int transmitters = 1;             ///< antennas, or space-time streams
    std::span<const int> subcarriers; ///< as FFT indices
    int fft_size = 1;
    int centre = 0; ///< the FFT index of their 0 in a wider channel

    static ChannelAxes of(const Numerology& numerology)
    {
        return {numerology.step_samples() / numerology.sample_rate(), numerology.code().antennas(),
                numerology.band(), numerology.fft_size()};
    }
};

struct Reception : Decoded {
    Bytes unchecked; ///< what was decoded of a frame that is not whole, if that was asked for
    double evm_db = 0;
    std::optional<double> symbols_evm_db; ///< if a later pass made `symbols`
    FrameReport report;
    std::optional<Disturbances> rescued; ///< from these
    bool needed_model = false;           ///< of the disturbance, beyond what the samples showed
    Samples channel; ///< as `FrameEstimator::append_channel` gives it, if details were asked for
    ChannelAxes axes;
    Samples symbols; ///< the payload's, equalised; likewise
    double work = 0; ///< that was spent of the allowance
};

/// What is wanted of each frame beside its payloads. It changes neither them nor the report.
struct Request {
    bool details = false; ///< its channel and its symbols
    bool unchecked = false;
    bool raw = false;
    bool unread = false; ///< also the frames that cannot be read
};

/// What the stream's budget tells a frame's receiver.
struct Allowance {
    double work = std::numeric_limits<double>::infinity(); ///< as attempts.h counts it
    bool expects_disturbance = false;
};

} // namespace gr::kofdm
