#include "receiver/turbo_loop.h"

#include "estimation/kalman_estimator.h"

namespace gr::kofdm {
namespace {

/// Each window or step iterates to its end before the next, so the decoder can only ask for another
/// sweep over all of them.
void sweep_windows(TurboFrame& frame, const Rows& prior_llrs)
{
    const int height = prior_llrs.rows / frame.steps();
    for (int step = 0; step < frame.steps();) {
        const int left = frame.steps() - step;
        const Rows rest = prior_llrs.row_range(step * height, left * height);
        const int steps = frame.start_window(step, rest);
        iterate_window(frame.estimator(), first_steps(rest, steps, left));
        frame.detect();
        step += steps;
    }
}

} // namespace

void iterate_window(ChannelEstimator& estimator, const Rows& prior_llrs)
{
    while (estimator.can_iterate()) {
        estimator.iterate(prior_llrs);
    }
}

TurboRules TurboRules::of(const EstimatorConfig& config, bool is_one_window, bool decoder_in_loop,
                          bool stop_on_crc)
{
    const bool in_place = is_one_window && cycles(config.schedule);
    const bool uses_data = config.method != Method::held && config.method != Method::pilots;
    // In place, a first pass may use the pilots alone. A further sweep helps only with new priors.
    const int passes = in_place                       ? config.iterations + 1
                       : decoder_in_loop && uses_data ? config.iterations
                                                      : 1;
    return {passes, in_place, decoder_in_loop, stop_on_crc};
}

int run_turbo_loop(TurboFrame& frame, const TurboRules& rules)
{
    Rows prior_llrs;
    for (int pass = 1;; ++pass) {
        if (!rules.in_place) {
            sweep_windows(frame, prior_llrs);
        } else if (pass == 1) {
            frame.start_window(0, {});
        } else {
            frame.adapt_model();
            frame.estimator().iterate(prior_llrs);
        }

        const bool is_last =
            pass >= rules.passes || (rules.in_place && !frame.estimator().can_iterate());
        if (!is_last && !rules.decoder_in_loop && !rules.stop_on_crc) {
            continue; // Nothing would come of decoding yet.
        }
        if (rules.in_place) {
            frame.detect();
        }
        const Verdict verdict = frame.decode();
        if (is_last || (rules.stop_on_crc && verdict != Verdict::bad)) {
            return pass;
        }
        prior_llrs = rules.decoder_in_loop ? frame.feedback() : Rows{};
    }
}

} // namespace gr::kofdm
