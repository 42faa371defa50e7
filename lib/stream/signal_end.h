// Where a frame's signal really ends. After a collision, a retune or lost samples, that is long
// before its header says.
#pragma once

#include "stream/budget.h"
#include "stream/found_frame.h"

namespace gr::kofdm {

/// A frame that was found with a sure preamble.
struct SureFrame {
    Acquisition acquisition;
    int samples = 0;
};

/// When a frame is found: notes the power just before it, while those samples are held.
void note_power_before(FoundFrame& found, const HeldSamples& held);

/// Sets the frame's `heard` samples if it has ended early, and returns its claim on the budget.
/// `frames` are the stream's, in order. Those that begin within `horizon` samples
/// of the frame's end may not have been found yet, and do not count.
Claim find_signal_end(const Numerology& numerology, FoundFrame& found, const HeldSamples& held,
                      const std::deque<SureFrame>& frames, int horizon);

} // namespace gr::kofdm
