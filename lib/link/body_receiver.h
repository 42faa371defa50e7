#pragma once

#include "link/frame_receiver.h"

namespace gr::kofdm {

/// For a format whose frames may go on in a body: a part with its own training and subcarriers, as
/// in 802.11n and ac. The channel is measured anew on that training, and a `FrameReceiver` for the
/// body's format does the rest.
class BodyReceiver final : public FrameReader {
public:
    BodyReceiver(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    std::optional<Header> read_header(const Acquisition& acquisition, const FrameLayout& layout,
                                      const Header& earlier,
                                      const std::vector<Samples>& samples) override
    {
        return d_opening.read_header(acquisition, layout, earlier, samples);
    }
    Reception receive(const Frame& frame, std::vector<Samples>& samples, Effort effort) override;

private:
    struct Body {
        Body(const FormatPointer& format, const ReceiverConfig& config, int antennas);
        FrameDemodulator demodulator;
        FrameGrid training;
        FrameReceiver receiver;
    };

    Rows estimate_training(Body& body, const FrameLayout& layout, const Frame& frame,
                           const std::vector<Samples>& samples, int first);
    bool measure(const Rows& estimate, int subcarriers, Acquisition& acquisition);

    FormatPointer d_format;
    ReceiverConfig d_config;
    int d_antennas;
    FrameReceiver d_opening;
    DelaySpans d_spans;
    int d_widest_span;
    std::map<FormatPointer, Body> d_bodies; ///< made as their first frames come
    std::vector<Samples> d_rows;
    std::vector<float> d_squares;
};

} // namespace gr::kofdm
