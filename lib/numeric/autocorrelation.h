// The sums behind delay-and-correlate detection. They run on every sample of the stream.
#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

/// One period of a stream, with its own mean removed so that DC counts for nothing.
struct PeriodSums {
    Complex product; ///< with the conjugate of the samples a lag before
    double energy = 0;
};

/// Adds the sums of successive periods, each a multiple of 8 samples. It also reads `lag` samples
/// before `samples`, and is accurate at any scale.
void add_period_sums(const Sample* samples, int period, int lag, std::span<PeriodSums> sums);

} // namespace gr::kofdm
