#include "link/turbo_loop.h"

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

/// The rules that end the iteration whatever the decoder says. In place,
/// `KalmanEstimator::can_iterate` counts the iterations and tests the tolerance; a further sweep
/// helps only with fresh priors.
bool is_last_pass(TurboFrame& frame, const TurboRules& rules, bool in_place, int pass)
{
    const Method method = rules.estimator.method;
    const bool uses_data = method != Method::held && method != Method::pilots;
    const bool can_go_on =
        in_place ? frame.estimator().can_iterate()
                 : rules.decoder_in_loop && uses_data && pass < rules.estimator.iterations;
    return rules.one_pass || !can_go_on;
}

} // namespace

void iterate_window(ChannelEstimator& estimator, const Rows& prior_llrs)
{
    while (estimator.can_iterate()) {
        estimator.iterate(prior_llrs);
    }
}

void run_turbo_loop(TurboFrame& frame, const TurboRules& rules)
{
    const bool in_place = rules.is_one_window && cycles(rules.estimator.schedule);
    Rows prior_llrs;
    for (int pass = 1;; ++pass) {
        if (!in_place) {
            sweep_windows(frame, prior_llrs);
        } else if (pass == 1) {
            frame.start_window(0, {});
        } else {
            frame.adapt_model();
            frame.estimator().iterate(prior_llrs);
        }

        const bool is_last = is_last_pass(frame, rules, in_place, pass);
        if (!is_last && !rules.decoder_in_loop && !rules.stop_on_crc) {
            continue; // Nothing would come of decoding yet.
        }
        if (in_place) {
            frame.detect();
        }
        const Verdict verdict = frame.decode();
        if (is_last || (rules.stop_on_crc && verdict != Verdict::bad)) {
            return;
        }
        prior_llrs = rules.decoder_in_loop ? frame.feedback() : Rows{};
    }
}

} // namespace gr::kofdm
