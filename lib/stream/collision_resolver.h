#pragma once

#include "receiver/frame_receiver.h"

namespace gr::kofdm {

struct ReadFrame {
    Frame frame;
    Reception reception;
    bool was_hidden = false; ///< until another was subtracted
};

/// Successive interference cancellation on a busy stretch of a stream: it decodes the strongest
/// frames, subtracts their replicas from `samples`, and searches the rest, until nothing is gained.
///
/// `place` has the stretch's origin, time, user and input. If that is a half of a channel, the
/// frames take their raw samples from the `whole` one's. Returns the whole frames in the order in
/// which they end, and takes what it has spent from `work`.
std::vector<ReadFrame> resolve_collision(const FormatPointer& format, FrameReceiver& receiver,
                                         const Frame& place, std::vector<Samples>& samples,
                                         const Samples& whole, Request request, double& work);

/// Whether two readings began at about the same sample.
bool is_same_frame(std::int64_t start, std::int64_t other_start);

} // namespace gr::kofdm
