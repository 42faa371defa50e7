// The E-step: what the subcarriers of one step tell the smoother, given a belief about their
// channel. docs/receiver.md has the equations.
#pragma once

#include "modem/constellation.h"
#include "modem/equalizer.h"

#include <gnuradio/kofdm/receiver_config.h>

namespace gr::kofdm {

/// What one step's subcarriers tell the smoother.
struct Evidence {
    Rows weights;                      ///< w: one row
    Rows targets;                      ///< z: [link]
    Rows symbol_mean, symbol_variance; ///< of the first symbol: one row each
};

/// The residual's power above what the belief explains, as a weighted sum over the subcarriers.
struct NoiseExcess {
    double sum = 0;
    double weight = 0;

    /// One scoring step on the noise. It can overshoot below zero, so the level falls by 9 dB at
    /// most.
    float corrected(float noise, float least) const
    {
        return std::max({least, noise / 8, static_cast<float>(noise + sum / weight)});
    }
};

/// Whether a step's data are judged by the estimate without them. The papers trust it fully.
constexpr bool uses_cavity(Method method)
{
    return method == Method::ep || method == Method::ep_light;
}

/// The E-step. `prior_llrs` are the decoder's LLRs, or empty.
NoiseExcess e_step(const Grid& step, const Belief& belief, const Constellation& constellation,
                   Method method, const Rows& prior_llrs, const Evidence& evidence);

/// Expectation propagation that takes a symbol's two parts as independent. It adds w to `weights`,
/// and to `residuals` what the subcarriers say against the belief's mean m: z − w m.
void rough_e_step(const Grid& step, const Belief& belief, const Constellation& constellation,
                  const Rows& prior_llrs, const Rows& weights, const Rows& residuals);

/// Takes a step's own `evidence` back out of a posterior: expectation propagation's cavity.
void remove_evidence(const Rows& mean, const Rows& variance, const Evidence& evidence,
                     const Belief& cavity);

} // namespace gr::kofdm
