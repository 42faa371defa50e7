#pragma once

#include "receiver/field_receiver.h"
#include "receiver/frame_demodulator.h"

namespace gr::kofdm {

/// From a frame's corrected samples, one vector an antenna, to its payloads.
///
/// A frame may go on in a body: a part with its own training and subcarriers, as in 802.11n, ac and
/// ax. The channel is measured anew on that training, and the payload is read in the body's format.
class FrameReceiver {
public:
    /// Refuses impossible settings by name.
    FrameReceiver(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    /// It may correct the clock in `samples`, which need not go beyond the frame's `heard` ones.
    Reception receive(const Frame& frame, std::vector<Samples>& samples, Request request = {},
                      Allowance allowance = {});

private:
    struct Body {
        Body(const FormatPointer& own, const ReceiverConfig& config, int antennas);
        FormatPointer format;
        FrameDemodulator demodulator;
        FrameGrid training;
        DelaySpans spans; ///< as the training shows them
        FieldReceiver receiver;
        int most_bits = 0; ///< coded, of its frames so far
    };

    Body& body_for(const FormatPointer& format, const Coding& coding);

    /// Cuts the samples to the body, and makes the field's acquisition the body's. True if the
    /// training looks smooth.
    bool enter(Body& body, const Field& place, ReceivedField& field, std::vector<Samples>& samples);
    bool measure(Body& body, int cyclic_shift, Acquisition& acquisition);

    FormatPointer d_format;
    ReceiverConfig d_config;
    int d_antennas;
    FieldReceiver d_opening;
    int d_widest_span;
    std::map<FormatPointer, Body> d_bodies; ///< made as their first frames come
    std::vector<Samples> d_rows;
    std::vector<float> d_squares;
};

} // namespace gr::kofdm
