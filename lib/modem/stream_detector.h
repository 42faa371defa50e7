#pragma once

#include "modem/constellation.h"
#include "modem/equalizer.h"

namespace gr::kofdm {

/// Soft MIMO detection of a step of two streams: max-log over all pairs of symbols. `llrs` gets
/// what the samples add to `prior_llrs`, [symbol][bit], and `symbols` their linear MMSE estimates.
void detect_streams(const Grid& step, const Belief& belief, const Constellation& constellation,
                    const Rows& prior_llrs, const Rows& symbols, const Rows& llrs);

} // namespace gr::kofdm
