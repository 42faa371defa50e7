// Band-limited interpolation between samples.
#pragma once

#include "numeric/types.h"

#include <array>

namespace gr::kofdm {

constexpr int interpolation_reach = 16;

/// Value i weighs the sample i + 1 − reach, for the signal at `fraction` (0 to 1) past sample 0.
/// The error is 40 dB down up to 0.42 cycles a sample.
std::array<float, 2 * interpolation_reach> interpolation_taps(double fraction);

/// Replaces x[n] with x(n + drift (n − anchor)), for a drift of parts in a million.
/// Beyond its ends the signal is zero.
void resample(Samples& samples, double drift, int anchor);

} // namespace gr::kofdm
