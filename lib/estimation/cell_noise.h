#pragma once

#include "estimation/channel_estimator.h"

namespace gr::kofdm {

/// A step on which the samples show a disturbance.
struct DisturbedStep {
    int step;
    float blanked_share; ///< of its samples. As much of the signal's power has become noise.
};

/// A noise variance for each cell of a frame's grid: each subcarrier of each step.
class CellNoise {
public:
    virtual ~CellNoise() = default;

    virtual Rows variances() const = 0; ///< [step]

    /// A forward run shows it each step under its prediction, before it asks for that step's row.
    virtual void follow(int step, const StepView& view, const Rows& prior_llrs) = 0;
};

} // namespace gr::kofdm
