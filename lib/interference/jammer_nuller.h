#pragma once

#include "numeric/matrix.h"

#include <span>

namespace gr::kofdm {

/// Nulls a disturbance from one place that covers only some steps of a frame, for one transmit
/// antenna and several that receive.
///
/// What the antennas hear at right angles to the channel holds nothing of the frame. A regression
/// on it takes the jammer out of what they hear along the channel: the generalised sidelobe
/// canceller of Griffiths and Jim, "An Alternative Approach to Linearly Constrained Adaptive
/// Beamforming", 1982. The channel stays the same, so every estimator and detector can follow.
///
/// `rest` is each antenna's rows less the replica, `row_size` apart. `channel` is [step][antenna],
/// and `variances` the data's, [step][subcarrier]. Returns whether there was a jammer.
bool null_jammer(std::span<Samples* const> rest, int row_size, int subcarriers, const Rows& channel,
                 std::span<const float> variances, float noise);

} // namespace gr::kofdm
