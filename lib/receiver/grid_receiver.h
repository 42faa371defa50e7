// Estimation on a grid of subcarriers alone, with no frame around it.
#pragma once

#include "estimation/kalman_estimator.h"

#include <functional>

namespace gr::kofdm {

struct GridEstimate {
    Matrix<float> channel;   ///< [step][link]
    Matrix<float> variance;  ///< [step]
    Matrix<float> symbols;   ///< [step][symbol], equalised
    Matrix<float> precision; ///< [step]
    Matrix<float> llrs;      ///< [step][symbol][bit]
    float noise = 0;
    int iterations = 0;
};

/// Turns LLRs into a decoder's extrinsic LLRs, in place.
using Feedback = std::function<void(const Rows& llrs)>;

/// Runs the estimator to its end. `feedback` may be empty.
GridEstimate estimate_grid(KalmanEstimator& estimator, const Grid& grid,
                           const EstimatorConfig& config, const EstimatorTask& task,
                           const Feedback& feedback);

/// Detects the data under a channel, [step][link], that is taken as exact.
GridEstimate detect_grid(const Grid& grid, const Rows& channel, const Constellation& constellation,
                         float noise);

} // namespace gr::kofdm
