// The E-step where two antennas' columns of a step's codeword need not be orthogonal.
#pragma once

#include "estimation/e_step.h"

namespace gr::kofdm {

/// Where a step's sites go: w and z, or else they are added, as w and z − w m.
struct SiteRows {
    Rows weights;
    Rows targets;
    bool adds_residuals = false;
};

/// For two streams.
NoiseExcess stream_e_step(const Grid& step, const Belief& belief,
                          const Constellation& constellation, Method method, const Rows& prior_llrs,
                          const SiteRows& sites);

/// After the E-step of the other subcarriers, which has left the uncoded pilots' empty.
void add_uncoded_pilots(const Grid& step, const Belief& belief, Method method,
                        const SiteRows& sites);

} // namespace gr::kofdm
