#pragma once

#include "link/frame.h"

#include <gnuradio/kofdm/receiver_config.h>

namespace gr::kofdm {

/// What a channel estimate, [step][receive antenna][transmit antenna][subcarrier], is an estimate
/// of.
struct ChannelAxes {
    double step_seconds = 0;
    int transmitters = 1;             ///< antennas, or space-time streams
    std::span<const int> subcarriers; ///< as FFT indices

    static ChannelAxes of(const Numerology& numerology)
    {
        return {numerology.step_samples() / numerology.sample_rate(), numerology.code().antennas(),
                numerology.band()};
    }
};

struct Reception : Decoded {
    Bytes unchecked; ///< what was decoded of a frame that is not whole, if that was asked for
    double evm_db = 0;
    std::optional<double> symbols_evm_db; ///< if a later pass made `symbols`
    FrameReport report;
    std::optional<Disturbances> rescued; ///< from these
    Samples channel; ///< as `FrameEstimator::append_channel` gives it, if details were asked for
    ChannelAxes axes;
    Samples symbols; ///< the payload's, equalised; likewise
};

struct Effort {
    bool with_details = false; ///< which change neither the payload nor the report
    bool one_pass = false;     ///< whatever the settings allow
    bool with_unchecked = false;
};

/// From a frame's corrected samples, one vector an antenna, to its bits.
class FrameReader {
public:
    FrameReader() = default;
    FrameReader(const FrameReader&) = delete;
    FrameReader& operator=(const FrameReader&) = delete;
    virtual ~FrameReader() = default;

    /// Of the layout's last field. `earlier` is what the headers before it have said.
    virtual std::optional<Header> read_header(const Acquisition& acquisition,
                                              const FrameLayout& layout, const Header& earlier,
                                              const std::vector<Samples>& samples) = 0;

    /// It may correct the clock in `samples`.
    virtual Reception receive(const Frame& frame, std::vector<Samples>& samples, Effort effort) = 0;
};

/// The one for OFDM or for a single carrier. Refuses impossible settings by name.
std::unique_ptr<FrameReader> make_frame_reader(const FormatPointer& format,
                                               const ReceiverConfig& config, int antennas);

} // namespace gr::kofdm
