#include "dsp/padded_estimator.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm::dsp {

int PaddedEstimator::prepare_frame()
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
                   .taps = model.taps};
    d_smoother.reset(d_tap_model, d_task.links);
    for (auto* rows : {&d_channel, &d_cancelled, &d_targets}) {
        rows->reset(d_task.links, padded_tones(d_tones), Field::complex);
    }
    for (auto* row : {&d_weights, &d_symbol_variance, &d_noise, &d_zeros}) {
        row->reset(1, padded_tones(d_tones), Field::real);
    }
    d_symbol_mean.reset(1, padded_tones(d_tones), Field::complex);
    return padded_tones(model.taps.rows);
}

StepView PaddedEstimator::view(int step)
{
    Grid tones = d_grid.step(step);
    if (!is_training(step)) {
        d_block.cancel_guard(step_mean(step), tones.received, d_cancelled);
        tones.received = d_cancelled;
    }
    std::fill_n(d_noise.re, d_noise.columns, d_task.noise * d_block.noise_gain());
    return {tones, {channel(step), d_zeros, d_noise}};
}

Rows PaddedEstimator::channel(int step)
{
    d_block.respond(step_mean(step), d_channel);
    return d_channel;
}

Rows PaddedEstimator::variance(int step)
{
    const float* taps = d_variance.re_row(step);
    std::fill_n(d_weights.re, d_weights.columns,
                std::accumulate(taps, taps + d_variance.columns, 0.0F));
    return d_weights;
}

void PaddedEstimator::filter_step(int step)
{
    const Grid now = d_grid.step(step);
    update_step(step, has_data(step)
                          ? d_block.pilot_pair(now.known, now.unknown, now.received, d_task.noise)
                          : d_block.block_pair(now.known, d_zeros, now.samples, is_training(step),
                                               d_task.noise));
}

void PaddedEstimator::refine_step(int step, const Rows& priors, bool /*is_repeat*/)
{
    if (is_training(step)) {
        filter_step(step);
        return;
    }
    const StepView now = view(step);
    const Method method = d_config.method == Method::em_hard ? Method::em_hard : Method::em;
    note_excess(weigh(now.tones, now.belief, d_task.constellation, method,
                      step_priors(priors, step),
                      {d_weights, d_targets, d_symbol_mean, d_symbol_variance}),
                1 / d_block.noise_gain());
    update_step(step, d_block.block_pair(d_symbol_mean, d_symbol_variance, now.tones.samples, false,
                                         d_task.noise));
}

void PaddedEstimator::update_step(int step, const PaddedBlock::Pair& pair)
{
    d_smoother.observe_nothing(step);
    d_smoother.observe_taps(step, pair.information, pair.targets);
    d_smoother.update(step);
}

} // namespace gr::kofdm::dsp
