#pragma once

#include "numeric/matrix.h"

#include <span>

namespace gr::kofdm {

/// Nulls a disturbance from one place that covers only some steps of a frame, for one transmit
/// antenna and several that receive.
///
/// Those steps' cells give the jammer's covariance across the antennas. Each cell is then combined
/// for the least variance without distortion, as in Capon, "High-Resolution Frequency-Wavenumber
/// Spectrum Analysis", 1969, and put back along the channel. So the channel stays the same, and
/// every estimator and detector can follow.
///
/// `rest` is each antenna's rows less the replica, `row_size` apart. `channel` is [step][antenna],
/// and `variances` the data's, [step][subcarrier]. Returns the steps in which it has nulled one.
std::vector<int> null_jammer(std::span<Samples> rest, int row_size, int subcarriers,
                             const Rows& channel, std::span<const float> variances, float noise);

} // namespace gr::kofdm
