// Hidden Markov chains over the noise model's levels, one in each column of a matrix.
#pragma once

#include "numeric/matrix.h"

namespace gr::kofdm {

constexpr int noise_levels = 16;

// `belief` and each place's group of `likelihoods` have a row for each level.

/// Moves a belief to the next place, and takes in that place's likelihoods. Writes its mean level.
void filter_levels(const Rows& belief, const Rows& likelihoods, const Rows& mean);

/// The mean level at each place given all places, a row of `means` for each. `scratch` has the
/// shape of `likelihoods`.
void smooth_levels(const Rows& likelihoods, const Rows& scratch, const Rows& means);

} // namespace gr::kofdm
