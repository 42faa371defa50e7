#include "estimation/cp/cp_estimator.h"

#include "estimation/subspace.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

using Math = Algebra<float>;

/// Without a code, expectation propagation oscillates unless each site takes only part of a change.
/// The share is that of the independent model which `kofdm reproduce ep` is compared with.
constexpr float damping = 0.7F;

/// Resizes to `steps` + 1 rows, of which the first is the last of before.
void carry_last_row(Matrix<float>& rows, int steps, const Rows& scratch)
{
    Math::copy(scratch, rows.group(rows.rows - 1));
    rows.reshape(steps + 1, rows.columns, rows.domain());
    Math::copy(rows.group(0), scratch);
}

} // namespace

int CpEstimator::prepare_frame()
{
    smoother().reset(*d_task.model, d_task.links);
    const int columns = padded_size(d_task.model->basis.rows / d_task.model->links);
    for (auto* row : {&d_pending_weights, &d_fresh_weights, &d_symbol_variance, &d_cavity_variance,
                      &d_noise, &d_zeros}) {
        row->reset(1, columns, Domain::real);
    }
    d_symbol_mean.reset(1, columns, Domain::complex);
    d_fresh_targets.reset(d_task.links, columns, Domain::complex);
    d_cavity_mean.reset(d_task.links, columns, Domain::complex);
    d_pending_residuals.reset(d_task.links, columns, Domain::complex);
    d_pending_steps = 0;
    d_row_noise = 0;
    return columns;
}

void CpEstimator::prepare_window()
{
    d_targets.reshape(d_mean.rows, d_mean.columns, Domain::complex);
    d_weights.reshape(d_grid.steps(), d_mean.columns, Domain::real);
    carry_last_row(d_symbol_mean, d_grid.steps(), d_cavity_mean.group(0));
    carry_last_row(d_symbol_variance, d_grid.steps(), d_cavity_variance);
}

void CpEstimator::filter_step(int step)
{
    if (d_task.leak) {
        smoother().read(step_mean(step), {});
    }
    if (d_task.cell_noise && has_data(step)) {
        prediction(step, {}, true);
    }
    e_step_at(step, {step_mean(step), d_zeros, noise_row(step)}, Method::pilots, {}, false);
    update_step(step, false);
}

void CpEstimator::refine_step(int step, const Rows& prior_llrs, bool is_repeat)
{
    e_step_at(step, belief(step), d_config.method, prior_llrs,
              is_repeat && uses_cavity() && prior_llrs.empty());
    update_step(step, true);
}

/// Judges the data by the prediction, which holds nothing of this step and so is its cavity.
void CpEstimator::track_step(int step, const Rows& prior_llrs)
{
    if (is_rough()) {
        track_roughly(step, prior_llrs);
        return;
    }
    e_step_at(step, prediction(step, prior_llrs, uses_cavity()), d_config.method, prior_llrs,
              false);
    update_step(step, true);
}

/// The smoother's prediction, under which the noise of the step's cells is judged first.
Belief CpEstimator::prediction(int step, const Rows& prior_llrs, bool with_variance)
{
    const Rows variance = with_variance ? Rows{d_cavity_variance} : Rows{};
    smoother().read(d_cavity_mean, variance);
    const Belief belief{d_cavity_mean, with_variance ? variance : d_zeros, noise_row(step)};
    if (d_task.cell_noise) {
        d_task.cell_noise->follow(step, {d_grid.step(step), belief},
                                  step_prior_llrs(prior_llrs, step));
    }
    return belief;
}

/// What a step says against its prediction is carried to a later step, and counted there.
void CpEstimator::track_roughly(int step, const Rows& prior_llrs)
{
    // The variance settles within a few steps, and then moves only as fast as the channel fades.
    const bool renews_variance =
        d_pending_steps == 0 && (step < 12 || step / d_task.rough_stride % 3 == 0);
    smoother().read(d_cavity_mean, renews_variance ? Rows{d_cavity_variance} : Rows{});
    if (d_task.cell_noise) {
        d_task.cell_noise->follow(
            step, {d_grid.step(step), {d_cavity_mean, d_cavity_variance, noise_row(step)}},
            step_prior_llrs(prior_llrs, step));
    }
    // The shared variance is too coarse to measure the noise by.
    rough_e_step(subcarriers(step, d_cavity_mean),
                 {d_cavity_mean, d_cavity_variance, noise_row(step)}, d_task.constellation,
                 step_prior_llrs(prior_llrs, step), d_pending_weights, d_pending_residuals);
    if (++d_pending_steps < d_task.rough_stride && step + 1 < d_grid.steps()) {
        smoother().skip(step);
        return;
    }
    Math::scale_columns(d_fresh_targets, d_cavity_mean, d_pending_weights.re);
    Math::add(d_fresh_targets, d_pending_residuals);
    smoother().observe(step, d_pending_weights, d_fresh_targets);
    smoother().update(step);
    Math::clear(d_pending_weights);
    Math::clear(d_pending_residuals);
    d_pending_steps = 0;
}

void CpEstimator::measure_noise()
{
    constexpr int sampled_steps = 4;
    const int first = d_task.training_steps;
    const int stride = divide_up(d_grid.steps() - first, sampled_steps);
    NoiseExcess sum;
    for (int step = first + stride / 2; step < d_grid.steps(); step += stride) {
        const StepView now = view(step);
        const NoiseExcess excess = e_step(now.subcarriers, now.belief, d_task.constellation,
                                          Method::em, {}, evidence(step));
        sum = {sum.sum + excess.sum, sum.weight + excess.weight};
    }
    if (d_task.least_noise > 0 && sum.weight > 0) {
        d_task.noise = sum.corrected(d_task.noise, d_task.least_noise);
        d_measured_noise = d_task.noise / (d_task.leak ? d_task.leak->noise_gain() : 1);
    }
}

Grid CpEstimator::subcarriers(int step, const Rows& channel)
{
    return d_task.leak && !is_training(step) ? d_task.leak->cancel(d_grid.step(step), channel)
                                             : d_grid.step(step);
}

bool CpEstimator::uses_cavity() const
{
    return !is_rough() && kofdm::uses_cavity(d_config.method);
}

Rows CpEstimator::noise_row(int step)
{
    if (d_task.cell_noise) {
        return d_task.cell_noise->variances().group(step);
    }
    if (d_row_noise != d_task.noise) {
        d_row_noise = d_task.noise;
        std::fill_n(d_noise.re, d_noise.columns, d_task.noise);
        const auto& unmodelled = d_task.model->unmodelled;
        const auto power = static_cast<float>(d_task.model->amplitude * d_task.model->amplitude);
        for (int subcarrier = 0; subcarrier < count_of(unmodelled); ++subcarrier) {
            d_noise.re[subcarrier] += power * unmodelled[subcarrier];
        }
    }
    return d_noise;
}

Belief CpEstimator::belief(int step)
{
    if (!uses_cavity()) {
        return {step_mean(step), d_zeros, noise_row(step)};
    }
    const Belief cavity{d_cavity_mean, d_cavity_variance, noise_row(step)};
    remove_evidence(step_mean(step), d_variance.group(step), evidence(step), cavity);
    return cavity;
}

Evidence CpEstimator::evidence(int step) const
{
    return {d_weights.group(step), d_targets.group(step, d_task.links),
            d_symbol_mean.group(step + 1), d_symbol_variance.group(step + 1)};
}

void CpEstimator::e_step_at(int step, const Belief& belief, Method method, const Rows& prior_llrs,
                            bool damped)
{
    const Evidence kept = evidence(step);
    const Evidence fresh{d_fresh_weights, d_fresh_targets, kept.symbol_mean, kept.symbol_variance};
    const NoiseExcess excess =
        e_step(subcarriers(step, belief.mean), belief, d_task.constellation, method,
               step_prior_llrs(prior_llrs, step), damped ? fresh : kept);
    if (damped) {
        Math::blend(kept.weights, damping, fresh.weights, 1 - damping, kept.weights);
        Math::blend(kept.targets, damping, fresh.targets, 1 - damping, kept.targets);
    }
    if (!d_task.model->is_smooth && !has_data(step)) { // The model ties no gap to its neighbours.
        for (const Rows& rows : {kept.weights, kept.targets}) {
            bridge_gaps(rows, d_task.training_gaps, d_task.model->basis.rows);
        }
    }
    if (method != Method::pilots) {
        note_excess(excess);
    }
}

void CpEstimator::update_step(int step, bool with_prefix)
{
    const Evidence now = evidence(step);
    smoother().observe(step, now.weights, now.targets);
    if (with_prefix && d_prefix && !is_training(step)) {
        d_prefix->observe(
            d_smoother, step, {d_symbol_mean.group(step), d_symbol_variance.group(step)},
            {now.symbol_mean, now.symbol_variance}, d_grid.step(step).samples, d_task.noise);
    }
    smoother().update(step);
}

} // namespace gr::kofdm
