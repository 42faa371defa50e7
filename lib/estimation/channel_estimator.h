#pragma once

#include "modem/equalizer.h"

#include <optional>

namespace gr::kofdm {

/// A step's subcarriers, and what its data are judged by.
struct StepView {
    Grid subcarriers;
    Belief belief;
};

/// What the turbo loop asks of any channel estimator: the grid and the decoder's LLRs in, the
/// channel's mean and variance out.
///
/// A frame passes through it in windows of steps, in order; each continues from the one before.
/// `prior_llrs` are the decoder's for the window, [step][symbol][bit], or empty.
class ChannelEstimator {
public:
    ChannelEstimator() = default;
    ChannelEstimator(const ChannelEstimator&) = delete;
    ChannelEstimator& operator=(const ChannelEstimator&) = delete;
    virtual ~ChannelEstimator() = default;

    /// Takes the next window and makes a first estimate. The grid is not copied.
    virtual void start(const Grid& window, const Rows& prior_llrs) = 0;

    /// Whether another `iterate` is allowed and worth its time.
    virtual bool can_iterate() const { return false; }
    virtual void iterate(const Rows& /*prior_llrs*/) {}

    // Of a step of the window. Each result is valid until the next call.
    virtual StepView view(int step) = 0;
    virtual Rows channel(int step) = 0; ///< at the subcarriers: [link]

    virtual float noise_variance() const = 0;    ///< at the mean subcarrier
    virtual int iterations() const { return 0; } ///< updates from the data

    /// The noise that the frame's residual has shown, if the estimator measures it.
    virtual std::optional<float> measured_noise() const { return std::nullopt; }
    /// Whether the latest pass has approximated the method.
    virtual bool is_rough() const { return false; }
};

} // namespace gr::kofdm
