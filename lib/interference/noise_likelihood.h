#pragma once

#include "modem/constellation.h"
#include "modem/equalizer.h"

namespace gr::kofdm {

/// How likely each of a step's subcarriers is under each noise variance of `levels`, whatever
/// symbol was sent: the sum of (4) in docs/receiver.md. `likelihoods` gets a row for each level,
/// scaled so that a subcarrier's best is 1. The belief's own noise is not used.
void noise_likelihoods(const Grid& step, const Belief& belief, const Constellation& constellation,
                       const Rows& prior_llrs, std::span<const float> levels,
                       const Rows& likelihoods);

} // namespace gr::kofdm
