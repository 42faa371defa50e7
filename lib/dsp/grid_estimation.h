// Estimation on a grid of tones alone, with no frame around it.
#pragma once

#include "dsp/estimator.h"

#include <functional>

namespace gr::kofdm::dsp {

struct GridEstimate {
    Matrix<float> channel;   ///< [step][link]
    Matrix<float> variance;  ///< [step]
    Matrix<float> symbols;   ///< [step][symbol], equalised
    Matrix<float> precision; ///< [step]
    Matrix<float> soft_bits; ///< [step][symbol][bit]
    float noise = 0;
    int iterations = 0;
};

/// Turns soft bits into a decoder's extrinsic soft bits, in place.
using Feedback = std::function<void(const Rows& soft_bits)>;

/// Runs the estimator to its end. `feedback` may be empty.
GridEstimate estimate_grid(Estimator& estimator, const Grid& grid, const EstimatorConfig& config,
                           const EstimatorTask& task, const Feedback& feedback);

/// Detects the data under a channel, [step][link], that is taken as exact.
GridEstimate detect_grid(const Grid& grid, const Rows& channel, const Constellation& constellation,
                         float noise);

} // namespace gr::kofdm::dsp
