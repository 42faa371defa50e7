#pragma once

#include "phy/frame_estimator.h"
#include "phy/ofdm.h"
#include "phy/section_decoder.h"

namespace gr::kofdm::phy {

struct Reception {
    std::optional<Bytes> payload; ///< if its checksum is good
    FrameReport report;
    Samples channel; ///< as `FrameEstimator::append_channel` gives it, if details were asked for
    Samples symbols; ///< the payload's, equalised; likewise
};

struct Effort {
    bool with_details = false; ///< which change neither the payload nor the report
    bool one_pass = false;     ///< whatever the settings allow
};

/// The iterative receiver: from a frame's corrected samples, one vector an antenna, to its bits.
class FrameReceiver {
public:
    FrameReceiver(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    std::optional<Header> read_header(const Acquisition& acquisition,
                                      const std::vector<Samples>& samples);

    /// Demodulates a frame. If its pilots show that the sample clocks differ, it is resampled.
    void load(const Frame& frame, std::vector<Samples>& samples);

    /// It corrects the clock in `samples`.
    Reception receive(const Frame& frame, std::vector<Samples>& samples, Effort effort);

private:
    void begin(const Acquisition& acquisition, const std::optional<Header>& header,
               const std::vector<Samples>& samples);
    void load_window(int first_step);
    void equalize_window();
    bool takes_short_cuts() const;
    bool iterates_in_place() const;
    void iterate_in_place(const Header& header, Reception& reception, bool one_pass);
    void sweep_windows(const Frame& frame, Reception& reception, Effort effort);

    FormatPointer d_format;
    ReceiverConfig d_config;
    Demodulator d_demodulator;
    FrameEstimator d_estimator;
    SectionDecoder d_decoder;
    std::vector<Samples> d_rows;
};

} // namespace gr::kofdm::phy
