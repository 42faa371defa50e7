// The one loop of estimation, detection and decoding. The Receiver, the drop-in and the arrays run
// it. The open chain's estimator, which has no decoder, runs its inner part, `iterate_window`.
#pragma once

#include "estimation/channel_estimator.h"

#include <gnuradio/kofdm/receiver_config.h>

namespace gr::kofdm {

enum class Verdict {
    good,     ///< the CRC holds
    bad,      ///< another pass may help
    hopeless, ///< the LLRs hold too little for the code
};

/// What the loop works on: a frame in one window of steps or in several, and its decoder.
class TurboFrame {
public:
    virtual ~TurboFrame() = default;

    virtual int steps() const = 0;

    /// Starts an estimator on the window that begins at `first_step`, and returns the window's
    /// steps. `prior_llrs` are those from that step on, or empty.
    virtual int start_window(int first_step, const Rows& prior_llrs) = 0;
    virtual ChannelEstimator& estimator() = 0;

    /// Before a frame of one window is estimated again, its model may learn from the last pass.
    virtual void adapt_model() {}

    /// Equalises the present window for the decoder.
    virtual void detect() = 0;
    virtual Verdict decode() = 0;

    /// After `decode`: the extrinsic LLRs of the whole frame, equally many rows for each step.
    virtual Rows feedback() = 0;
};

struct TurboRules {
    int passes = 1; ///< at most
    /// Each pass is one more iteration of the estimator. Otherwise it starts the estimator anew.
    bool in_place = true;
    bool decoder_in_loop = true;
    bool stop_on_crc = true;

    /// What the settings ask for in white noise.
    static TurboRules of(const EstimatorConfig& config, bool is_one_window, bool decoder_in_loop,
                         bool stop_on_crc);
};

/// Returns the passes made.
int run_turbo_loop(TurboFrame& frame, const TurboRules& rules);

/// The loop on one started window, under priors that stay the same.
void iterate_window(ChannelEstimator& estimator, const Rows& prior_llrs = {});

/// The rows of `steps` steps, of priors that have equally many for each of `all_steps`.
inline Rows first_steps(const Rows& prior_llrs, int steps, int all_steps)
{
    return prior_llrs.row_range(0, prior_llrs.rows / all_steps * steps);
}

} // namespace gr::kofdm
