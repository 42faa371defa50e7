#include "estimation/kalman_estimator.h"

#include "numeric/require.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace gr::kofdm {

void validate(const EstimatorConfig& config)
{
    require_range("iterations", config.iterations, 1, 100);
    require_range("tolerance", config.tolerance, 0, 1e6);
    require_range("window", config.window, 0, 1e6);
}

void validate(const ReceiverConfig& config)
{
    validate(config.estimator);
    require_range("order", config.order, 0, 2);
    require_range("snr_db", config.snr_db.value_or(0), -20, 50);
}

int window_steps(const EstimatorConfig& config, int frame_steps)
{
    const int window = config.schedule == Schedule::forward ? 1 : config.window;
    return window > 0 ? std::min(window, frame_steps) : frame_steps;
}

void KalmanEstimator::begin(const EstimatorConfig& config, const EstimatorTask& task)
{
    d_config = config;
    d_task = task;
    d_grid = {};
    d_steps_before = 0;
    d_measured_noise.reset();
    d_excess = {};
    d_columns = prepare_frame();
    d_squares.reset(1, d_columns, Domain::real);
}

void KalmanEstimator::replace_model(const StateModel& model)
{
    d_task.model = &model;
    prepare_frame();
    smoother().open_window(d_grid.steps());
    prepare_window();
}

void KalmanEstimator::start(const Grid& window, const Rows& prior_llrs)
{
    d_steps_before += d_grid.steps();
    d_grid = window;
    d_mean.reset(window.steps() * d_task.links, d_columns, Domain::complex);
    d_variance.reset(needs_variance() ? window.steps() : 0, d_columns, Domain::real);
    smoother().open_window(window.steps());
    prepare_window();

    const Schedule schedule = d_config.schedule;
    const bool pilots_only = schedule == Schedule::cyclic || schedule == Schedule::cyclic_forward ||
                             d_config.method == Method::pilots;
    d_change = std::numeric_limits<double>::infinity();
    d_iterations = pilots_only ? 0 : schedule == Schedule::tracking ? 1 : d_config.iterations;
    for (int step = 0; step < window.steps(); ++step) {
        smoother().predict(step);
        if (pilots_only || (schedule == Schedule::tracking && !has_data(step))) {
            filter_step(step);
        } else if (schedule == Schedule::tracking) {
            track_step(step, prior_llrs);
        } else {
            iterate_step(step, prior_llrs, d_config.iterations);
        }
    }
    smooth();
}

void KalmanEstimator::iterate_step(int step, const Rows& prior_llrs, int iterations)
{
    filter_step(step);
    for (int iteration = 0; iteration < iterations; ++iteration) {
        smoother().read(step_mean(step), d_variance.group(step));
        refine_step(step, prior_llrs, iteration > 0);
    }
}

bool KalmanEstimator::can_iterate() const
{
    return cycles(d_config.schedule) && d_config.method != Method::pilots &&
           d_iterations < d_config.iterations && d_change >= d_config.tolerance;
}

void KalmanEstimator::iterate(const Rows& prior_llrs)
{
    if (is_rough() && d_iterations >= rough_iterations) {
        d_task.rough_stride = 0;
        d_variance.reset(needs_variance() ? d_grid.steps() : 0, d_columns, Domain::real);
    }
    // Where the channel was once lost, refining it would stay lost. The decoder leads a fresh run
    // past.
    const bool tracks_anew = d_config.schedule == Schedule::tracking && !prior_llrs.empty();
    for (int step = 0; step < d_grid.steps(); ++step) {
        smoother().predict(step);
        if (!tracks_anew) {
            refine_step(step, prior_llrs, d_iterations > 0);
        } else if (has_data(step)) {
            track_step(step, prior_llrs);
        } else {
            filter_step(step);
        }
    }
    std::swap(d_earlier_mean, d_mean);
    d_mean.reset(d_earlier_mean.rows, d_columns, Domain::complex);
    const float earlier_noise = d_task.noise;
    smooth();
    ++d_iterations;

    Algebra<float>::add(d_earlier_mean, d_mean, -1);
    Algebra<float>::dot_columns(d_squares.re, d_earlier_mean, d_earlier_mean);
    const double energy =
        std::accumulate(d_squares.re, d_squares.re + d_columns, 0.0) / d_mean.rows;
    // The stopping rule of the SISO paper's section III-E, relative to the noise.
    // While the noise level is still falling fast, the estimate is not yet as good as it can be.
    d_change = is_rough() || d_task.noise < earlier_noise / 2
                   ? std::numeric_limits<double>::infinity()
                   : energy * power_per_energy() / d_task.noise;
}

/// The backward run, then one scoring step on the noise. Short windows pool their residuals.
void KalmanEstimator::smooth()
{
    if (d_config.schedule == Schedule::cyclic_forward) {
        smoother().read_filtered(d_mean, d_variance); // the SISO paper's footnote 7
    } else {
        smoother().smooth(d_mean, d_variance);
    }
    constexpr double enough_subcarriers = 100; // They give the level within a tenth.
    if (d_task.least_noise > 0 && d_excess.weight >= enough_subcarriers) {
        d_task.noise = d_excess.corrected(d_task.noise, d_task.least_noise);
        d_measured_noise = d_task.noise;
        d_excess = {};
    }
}

bool KalmanEstimator::has_data(int step) const
{
    const float* first = d_grid.unknown.re_row(step);
    return std::any_of(first, first + d_grid.columns(), [](float flag) { return flag > 0; });
}

Rows KalmanEstimator::step_prior_llrs(const Rows& prior_llrs, int step) const
{
    return prior_llrs.group(step, d_grid.code->symbols() * d_task.constellation.bits());
}

void KalmanEstimator::note_excess(const NoiseExcess& excess, double scale)
{
    d_excess.sum += scale * excess.sum;
    d_excess.weight += excess.weight;
}

} // namespace gr::kofdm
