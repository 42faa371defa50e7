#include "dsp/estimator.h"

#include "dsp/require.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace gr::kofdm::dsp {
namespace {

using Math = Algebra<float>;

/// Without a code, expectation propagation oscillates unless each site takes only part of a change.
constexpr float damping = 0.7F;

bool has_data(const Grid& step)
{
    const float* first = step.unknown.re;
    return std::any_of(first, first + step.columns(), [](float flag) { return flag > 0; });
}

/// Resizes to `steps` + 1 rows, of which the first is the last of before.
void carry_last_row(Matrix<float>& rows, int steps, const Rows& scratch)
{
    Math::copy(scratch, rows.group(rows.rows - 1));
    rows.reset(steps + 1, rows.columns, rows.field());
    Math::copy(rows.group(0), scratch);
}

} // namespace

void validate(const EstimatorConfig& config)
{
    require_range("iterations", config.iterations, 1, 100);
    require_range("tolerance", config.tolerance, 0, 1e6);
    require_range("window", config.window, 0, 1e6);
}

int window_steps(const EstimatorConfig& config, int frame_steps)
{
    const int window = config.schedule == Schedule::forward ? 1 : config.window;
    return window > 0 ? std::min(window, frame_steps) : frame_steps;
}

void Estimator::begin(const EstimatorConfig& config, const EstimatorTask& task)
{
    d_config = config;
    d_task = task;
    d_grid = {};
    d_steps_before = 0;
    d_smoother.reset(*task.model, task.links);
    const int columns = padded_tones(task.model->basis.rows / task.model->links);
    for (auto* row :
         {&d_fresh_weights, &d_symbol_variance, &d_cavity_variance, &d_noise, &d_zeros}) {
        row->reset(1, columns, Field::real);
    }
    d_symbol_mean.reset(1, columns, Field::complex);
    d_fresh_targets.reset(task.links, columns, Field::complex);
    d_cavity_mean.reset(task.links, columns, Field::complex);
    set_noise(task.noise);
}

void Estimator::start(const Grid& window, const Rows& priors)
{
    d_steps_before += d_grid.steps();
    d_grid = window;
    const int steps = window.steps();
    for (auto* rows : {&d_mean, &d_targets}) {
        rows->reset(steps * d_task.links, window.columns(), Field::complex);
    }
    for (auto* rows : {&d_variance, &d_weights}) {
        rows->reset(steps, window.columns(), Field::real);
    }
    carry_last_row(d_symbol_mean, steps, d_cavity_mean.group(0));
    carry_last_row(d_symbol_variance, steps, d_cavity_variance);
    d_smoother.open_window(steps);
    d_change = std::numeric_limits<double>::infinity();
    d_iterations = 0;

    const Schedule schedule = d_config.schedule;
    for (int step = 0; step < steps; ++step) {
        d_smoother.predict(step);
        if (schedule == Schedule::cyclic || d_config.method == Method::pilots) {
            filter_step(step);
        } else if (schedule == Schedule::tracking) {
            track_step(step, priors);
        } else {
            iterate_step(step, priors);
        }
    }
    d_smoother.smooth(d_mean, d_variance);
    learn_noise();
}

bool Estimator::can_iterate() const
{
    return cycles(d_config.schedule) && d_config.method != Method::pilots &&
           d_iterations < d_config.iterations && d_change >= d_config.tolerance;
}

void Estimator::iterate(const Rows& priors)
{
    const bool damped = uses_cavity() && priors.empty() && d_iterations > 0;
    for (int step = 0; step < d_grid.steps(); ++step) {
        weigh_step(step, belief(step), d_config.method, priors, damped);
        d_smoother.predict(step);
        update_step(step, true);
    }
    std::swap(d_earlier_mean, d_mean);
    d_mean.reset(d_earlier_mean.rows, d_earlier_mean.columns, Field::complex);
    d_smoother.smooth(d_mean, d_variance);
    ++d_iterations;

    Math::add(d_earlier_mean, d_mean, -1);
    float* squares = d_fresh_weights.re;
    Math::dot_columns(squares, d_earlier_mean, d_earlier_mean);
    d_change = std::accumulate(squares, squares + d_mean.columns, 0.0) /
               (static_cast<double>(d_mean.rows) * d_mean.columns * d_task.noise);
    learn_noise();
}

void Estimator::run(const Grid& window, const Rows& priors)
{
    start(window, priors);
    while (can_iterate()) {
        iterate(priors);
    }
}

bool Estimator::uses_cavity() const
{
    return d_config.method == Method::ep || d_config.method == Method::ep_light;
}

Belief Estimator::belief(int step)
{
    const Rows mean = d_mean.group(step, d_task.links);
    if (!uses_cavity()) {
        return {mean, d_zeros, d_noise}; // the papers' E-step trusts the estimate fully
    }
    const Belief cavity{d_cavity_mean, d_cavity_variance, d_noise};
    remove_evidence(mean, d_variance.group(step), evidence(step), cavity);
    return cavity;
}

Evidence Estimator::evidence(int step) const
{
    return {d_weights.group(step), d_targets.group(step, d_task.links),
            d_symbol_mean.group(step + 1), d_symbol_variance.group(step + 1)};
}

void Estimator::weigh_step(int step, const Belief& belief, Method method, const Rows& priors,
                           bool damped)
{
    const Evidence kept = evidence(step);
    const Evidence fresh{d_fresh_weights, d_fresh_targets, kept.symbol_mean, kept.symbol_variance};
    const int bits = d_grid.code->symbols() * d_task.constellation.bits();
    const NoiseExcess excess = weigh(d_grid.step(step), belief, d_task.constellation, method,
                                     priors.group(step, bits), damped ? fresh : kept);
    if (damped) {
        Math::blend(kept.weights, damping, fresh.weights, 1 - damping, kept.weights);
        Math::blend(kept.targets, damping, fresh.targets, 1 - damping, kept.targets);
    }
    if (method != Method::pilots) {
        d_excess.sum += excess.sum;
        d_excess.weight += excess.weight;
    }
}

void Estimator::update_step(int step, bool with_prefix)
{
    const Evidence now = evidence(step);
    d_smoother.observe(step, now.weights, now.targets);
    if (with_prefix && d_config.use_prefix && d_steps_before + step >= d_task.first_prefix_step) {
        d_task.prefix->observe(
            d_smoother, step, {d_symbol_mean.group(step), d_symbol_variance.group(step)},
            {now.symbol_mean, now.symbol_variance}, d_grid.step(step).prefix, d_task.noise);
    }
    d_smoother.update(step);
}

/// Updates from the pilots alone.
void Estimator::filter_step(int step)
{
    weigh_step(step, {d_mean.group(step, d_task.links), d_zeros, d_noise}, Method::pilots, {},
               false);
    update_step(step, false);
}

/// Judges the data by the prediction, which holds nothing of this step and so is its cavity.
void Estimator::track_step(int step, const Rows& priors)
{
    d_iterations = 1;
    if (!has_data(d_grid.step(step))) {
        filter_step(step);
        return;
    }
    const Rows variance = uses_cavity() ? Rows{d_cavity_variance} : Rows{};
    d_smoother.read(d_cavity_mean, variance);
    weigh_step(step, {d_cavity_mean, uses_cavity() ? variance : d_zeros, d_noise}, d_config.method,
               priors, false);
    update_step(step, true);
}

void Estimator::iterate_step(int step, const Rows& priors)
{
    d_iterations = d_config.iterations;
    filter_step(step);
    for (int iteration = 0; iteration < d_config.iterations; ++iteration) {
        d_smoother.read(d_mean.group(step, d_task.links), d_variance.group(step));
        weigh_step(step, belief(step), d_config.method, priors,
                   uses_cavity() && priors.empty() && iteration > 0);
        update_step(step, true);
    }
}

void Estimator::set_noise(float noise)
{
    d_task.noise = noise;
    d_excess = {};
    std::fill_n(d_noise.re, d_noise.columns, noise);
    const auto& unmodelled = d_task.model->unmodelled;
    const auto power = static_cast<float>(d_task.model->amplitude * d_task.model->amplitude);
    for (int tone = 0; tone < count_of(unmodelled); ++tone) {
        d_noise.re[tone] += power * unmodelled[tone];
    }
}

/// One scoring step on the residuals. Short windows pool theirs until there are enough.
void Estimator::learn_noise()
{
    constexpr double enough_tones = 100;
    if (d_task.least_noise > 0 && d_excess.weight >= enough_tones) {
        const auto measured = static_cast<float>(d_task.noise + d_excess.sum / d_excess.weight);
        set_noise(std::max({d_task.least_noise, d_task.noise / 2, measured}));
    }
}

} // namespace gr::kofdm::dsp
