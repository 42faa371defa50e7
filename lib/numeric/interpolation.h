// Band-limited interpolation between samples.
#pragma once

#include "numeric/types.h"

namespace gr::kofdm {

constexpr int interpolation_reach = 16;

/// Value i weighs the sample i + 1 − reach, for the signal at `fraction` (0 to 1) past sample 0.
/// At the usual reach, the error is 40 dB down up to 0.42 cycles a sample.
std::vector<float> interpolation_taps(double fraction, int reach = interpolation_reach);

/// On each side, for a signal up to so many cycles a sample. 802.11ax comes within 5 % of half the
/// sample rate, and its 1024-QAM needs an error that is 50 dB down.
constexpr int resampling_reach(double highest_frequency)
{
    return highest_frequency > 0.46 ? 40 : interpolation_reach;
}

/// Replaces x[n] with x(n + drift (n − anchor)), for a drift of parts in a million.
/// Beyond its ends the signal is zero.
void resample(Samples& samples, double drift, int anchor, int reach = interpolation_reach);

} // namespace gr::kofdm
