#include "link/frame_rescuer.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

// The constants are empirical: benchmarks/interference.py shows what a change costs.

/// A calm channel is first taken to move by so many cycles an OFDM symbol: 2.5 kHz for 802.11p.
constexpr double calm_doppler = 0.02;

/// The model's Doppler frequency falls to no less than this share from pass to pass.
constexpr double fastest_fall = 0.4;

/// The share of a frame's subcarriers from which interference counts.
constexpr float least_disturbed_share = 0.004F;

/// ICI counts from this share of the noise.
constexpr float least_ici_share = 0.25F;

/// An attempt ends once two passes have not raised the LLRs' information by this factor.
constexpr double least_progress = 1.01;

/// Or once they hold less than this share of what the code needs, after the first pass.
constexpr double hopeless_margin = 0.5;

ReceiverConfig config_of_a_pass(ReceiverConfig config)
{
    config.estimator.iterations = 1;
    config.estimator.use_prefix = false;
    return config;
}

} // namespace

FrameRescuer::FrameRescuer(const FormatPointer& format, const ReceiverConfig& config, int antennas,
                           FieldDecoder& decoder)
    : d_format(format), d_rules(config.estimator), d_decoder(decoder),
      d_estimator(format, config_of_a_pass(config), antennas, &d_noise), d_cleaner(format),
      d_replica(format)
{
}

void FrameRescuer::begin_noise_model(const FrameLayout& layout, const Acquisition& acquisition)
{
    d_noise.begin(layout.steps(), d_format->subcarriers(), layout.last().coding.constellation(),
                  acquisition.power, acquisition.noise);
}

bool FrameRescuer::has_work(FrameEstimator& failed)
{
    if (failed.conditions().is_distorted(*d_format, least_ici_share)) {
        return true;
    }
    begin_noise_model(failed.grid().layout(), failed.conditions().acquisition);
    d_noise.learn(failed.estimator(), {});
    return d_noise.disturbed_share() > least_disturbed_share;
}

bool FrameRescuer::rescue(const Task& task, const Acquisition& acquisition,
                          const AssumedMotion& measured)
{
    const auto is_left_out = [](const AntennaTrim& trim) { return trim.weight == 0; };
    if (!d_estimator.can_leave_antennas_out() &&
        std::any_of(acquisition.antennas.begin(),
                    acquisition.antennas.begin() + count_of(task.samples), is_left_out)) {
        return false; // Its prior needs an antenna of which there is no replica to make.
    }
    d_task = &task;
    d_replica.begin(task.layout, acquisition.span);
    const double calm = calm_doppler * d_format->code().slots();
    const auto attempt_under = [&](const AssumedMotion& motion) {
        d_acquisition = acquisition;
        return attempt(motion);
    };
    const bool agree = measured.doppler + std::abs(measured.cfo) * d_format->step_samples() <= calm;
    return (!agree && attempt_under({0, calm})) || attempt_under(measured);
}

bool FrameRescuer::attempt(const AssumedMotion& motion)
{
    d_motion = motion;
    d_passes = 0;
    d_best_margin = 0;
    d_idle_passes = 0;
    begin_noise_model(d_task->layout, d_acquisition);
    // Each pass has other rows, and so starts its estimator anew, as a sweep over windows does.
    run_turbo_loop(*this, {.estimator = d_rules, .is_one_window = false});
    return d_is_read;
}

int FrameRescuer::start_window(int /*first_step*/, const Rows& prior_llrs)
{
    d_prior_llrs = prior_llrs;
    const bool is_first = d_passes++ == 0;
    AssumedMotion change{0, d_motion.doppler};
    if (!is_first) {
        learn_from_last_pass(prior_llrs);
        change = motion_of(*d_format, d_channel, d_estimator.grid().view().links());
        d_motion.doppler = change.doppler =
            std::max(change.doppler, fastest_fall * d_motion.doppler);
    }
    d_cleaner.clean(d_task->layout, d_acquisition, d_task->samples, d_motion.cfo,
                    is_first ? nullptr : &d_replica, d_rows);

    Acquisition acquisition = d_acquisition;
    acquisition.cfo += d_motion.cfo;
    acquisition.noise = is_first ? acquisition.noise / 4 : d_noise.typical();
    d_motion.cfo += change.cfo;
    std::vector<const Sample*> rows(d_rows.size());
    std::transform(d_rows.begin(), d_rows.end(), rows.begin(),
                   [](const Samples& antenna) { return antenna.data(); });
    d_estimator.begin(acquisition, d_task->layout, d_task->header, change);
    d_estimator.load(rows);
    // A long span is mostly empty, and too much to track as a whole.
    if (4 * acquisition.span.width() > 3 * d_format->guard_samples()) {
        d_estimator.start_on_profile(is_first ? Rows{} : d_channel, prior_llrs);
    } else {
        d_estimator.start(prior_llrs);
    }
    return steps();
}

/// The replica takes all that is known of each bit: the decoder's part and the demapper's.
void FrameRescuer::learn_from_last_pass(const Rows& prior_llrs)
{
    const Rows& cells = d_decoder.cell_llrs();
    d_llrs.reshape(cells.rows, cells.columns, Domain::real);
    Algebra<float>::copy(d_llrs, cells);
    if (!prior_llrs.empty()) {
        Algebra<float>::add(d_llrs, prior_llrs.row_range(prior_llrs.rows - cells.rows, cells.rows));
    }
    d_estimator.copy_channel(d_channel);
    d_replica.build(d_estimator.grid().view(), d_llrs, d_channel);
}

void FrameRescuer::detect()
{
    d_noise.learn(estimator(), d_prior_llrs);
    d_decoder.equalize(estimator(), 0, steps());
}

Verdict FrameRescuer::decode()
{
    d_decoder.demap();
    d_is_read = d_task->read();
    if (d_is_read) {
        return Verdict::good;
    }
    const double margin = d_decoder.information_margin();
    d_idle_passes = margin > least_progress * d_best_margin ? 0 : d_idle_passes + 1;
    d_best_margin = std::max(d_best_margin, margin);
    const bool is_hopeless = d_idle_passes >= 2 || !(margin > (d_passes > 1 ? hopeless_margin : 0));
    return is_hopeless ? Verdict::hopeless : Verdict::bad;
}

Rows FrameRescuer::feedback()
{
    return d_decoder.field().coding.code() == CodeKind::uncoded ? Rows{} : d_decoder.feedback();
}

FrameReport FrameRescuer::report() const
{
    FrameConditions conditions = d_estimator.conditions();
    conditions.received_power = conditions.acquisition.power + d_noise.typical();
    return make_report(*d_format, conditions, d_noise.typical(), d_passes);
}

Disturbances FrameRescuer::disturbances() const
{
    Disturbances found = d_cleaner.found();
    found.long_echo = d_acquisition.span.width() > d_format->guard_samples();
    found.ici = d_passes > 1 && d_estimator.conditions().motion_noise() > d_noise.typical();
    // What is left of each of these looks like the next.
    const bool is_distorted = found.long_echo || found.ici || found.iq_image;
    found.bursts = !is_distorted && d_noise.disturbed_share() >
                                        (found.impulses ? 10.0F : 5.0F) * least_disturbed_share;
    found.impulses = found.impulses && !is_distorted && !found.bursts;
    return found;
}

} // namespace gr::kofdm
