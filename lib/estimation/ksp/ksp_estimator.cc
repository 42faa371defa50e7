#include "estimation/ksp/ksp_estimator.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm {

int KspEstimator::prepare_frame()
{
    const StateModel& model = *d_task.model;
    d_tap_model = {.basis = model.taps,
                   .motion = model.motion,
                   .amplitude = model.amplitude,
                   .transition = model.transition,
                   .process = model.process,
                   .initial = model.initial,
                   .links = 1,
                   .unmodelled = {},
                   .taps = model.taps,
                   .durations = {}};
    d_smoother.reset(d_tap_model, d_task.links);
    for (auto* rows : {&d_channel, &d_cancelled, &d_targets}) {
        rows->reset(d_task.links, padded_size(d_subcarriers), Domain::complex);
    }
    for (auto* row : {&d_weights, &d_symbol_variance, &d_noise, &d_zeros}) {
        row->reset(1, padded_size(d_subcarriers), Domain::real);
    }
    d_symbol_mean.reset(1, padded_size(d_subcarriers), Domain::complex);
    return padded_size(model.taps.rows);
}

StepView KspEstimator::view(int step)
{
    Grid subcarriers = d_grid.step(step);
    if (!is_training(step)) {
        d_block.cancel_guard(step_mean(step), subcarriers.received, d_cancelled);
        subcarriers.received = d_cancelled;
    }
    std::fill_n(d_noise.re, d_noise.columns, d_task.noise * d_block.noise_gain());
    return {subcarriers, {channel(step), d_zeros, d_noise}};
}

Rows KspEstimator::channel(int step)
{
    d_block.respond(step_mean(step), d_channel);
    return d_channel;
}

Rows KspEstimator::variance(int step)
{
    const float* taps = d_variance.re_row(step);
    std::fill_n(d_weights.re, d_weights.columns,
                std::accumulate(taps, taps + d_variance.columns, 0.0F));
    return d_weights;
}

void KspEstimator::filter_step(int step)
{
    const Grid now = d_grid.step(step);
    update_step(step, has_data(step)
                          ? d_block.pilot_pair(now.known, now.unknown, now.received, d_task.noise)
                          : d_block.block_pair(now.known, d_zeros, now.samples, is_training(step),
                                               d_task.noise));
}

void KspEstimator::refine_step(int step, const Rows& prior_llrs, bool /*is_repeat*/)
{
    if (is_training(step)) {
        filter_step(step);
        return;
    }
    const StepView now = view(step);
    const bool is_matched = d_config.method == Method::em_matched;
    if (is_matched) {
        const Grid& block = now.subcarriers;
        d_block.match_filter(step_mean(step), d_channel, block.known, block.unknown, block.samples,
                             d_cancelled);
        std::fill_n(d_noise.re, d_noise.columns, d_task.noise);
    }
    const Method method = d_config.method == Method::em_hard ? Method::em_hard : Method::em;
    note_excess(e_step(now.subcarriers, now.belief, d_task.constellation, method,
                       step_prior_llrs(prior_llrs, step),
                       {d_weights, d_targets, d_symbol_mean, d_symbol_variance}),
                is_matched ? 1 : 1 / d_block.noise_gain());
    update_step(step, d_block.block_pair(d_symbol_mean, d_symbol_variance, now.subcarriers.samples,
                                         false, d_task.noise));
}

void KspEstimator::update_step(int step, const KspBlock::Pair& pair)
{
    d_smoother.observe_nothing(step);
    d_smoother.observe_taps(step, pair.information, pair.targets);
    d_smoother.update(step);
}

} // namespace gr::kofdm
