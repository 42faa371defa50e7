#include "receiver/grid_receiver.h"

#include "modem/llr.h"
#include "receiver/turbo_loop.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

using Math = Algebra<float>;

GridEstimate allocate(const Grid& grid, const Constellation& constellation)
{
    const int rows = grid.steps() * grid.code->symbols();
    return {.channel = {grid.steps() * grid.links(), grid.columns(), Domain::complex},
            .variance = {grid.steps(), grid.columns(), Domain::real},
            .symbols = {rows, grid.columns(), Domain::complex},
            .precision = {grid.steps(), grid.columns(), Domain::real},
            .llrs = {rows * constellation.bits(), grid.columns(), Domain::real}};
}

void detect_step(const StepView& view, int step, const Constellation& constellation,
                 GridEstimate& result)
{
    const Rows symbols = result.symbols.group(step, view.subcarriers.code->symbols());
    equalize(view.subcarriers, view.belief, symbols, result.precision.group(step));
    compute_llrs(constellation, symbols, result.precision.group(step),
                 result.llrs.group(step, symbols.rows * constellation.bits()));
}

/// The caller's decoder has no CRC, so the loop runs until the estimator ends it.
class GridFrame final : public TurboFrame {
public:
    GridFrame(KalmanEstimator& estimator, const Grid& grid, const EstimatorConfig& config,
              const EstimatorTask& task, const Feedback& feedback)
        : result(allocate(grid, task.constellation)), d_estimator(estimator), d_grid(grid),
          d_config(config), d_task(task), d_feedback(feedback)
    {
    }

    int steps() const override { return d_grid.steps(); }
    ChannelEstimator& estimator() override { return d_estimator; }
    Verdict decode() override { return Verdict::bad; }

    int start_window(int first_step, const Rows& prior_llrs) override
    {
        if (first_step == 0) {
            d_estimator.begin(d_config, d_task);
        }
        const int left = steps() - first_step;
        d_first_step = first_step;
        d_steps = std::min(window_steps(d_config, steps()), left);
        d_estimator.start(d_grid.window(first_step, d_steps),
                          first_steps(prior_llrs, d_steps, left));
        return d_steps;
    }

    void detect() override
    {
        for (int step = 0; step < d_steps; ++step) {
            const int place = d_first_step + step;
            Math::copy(result.channel.group(place, d_task.links), d_estimator.channel(step));
            Math::copy(result.variance.group(place), d_estimator.variance(step));
            detect_step(d_estimator.view(step), place, d_task.constellation, result);
        }
    }

    Rows feedback() override
    {
        d_feedback(result.llrs);
        return result.llrs;
    }

    GridEstimate result;

private:
    KalmanEstimator& d_estimator;
    const Grid& d_grid;
    const EstimatorConfig& d_config;
    const EstimatorTask& d_task;
    const Feedback& d_feedback;
    int d_first_step = 0; ///< of the window
    int d_steps = 0;
};

} // namespace

GridEstimate estimate_grid(KalmanEstimator& estimator, const Grid& grid,
                           const EstimatorConfig& config, const EstimatorTask& task,
                           const Feedback& feedback)
{
    validate(config);
    GridFrame frame(estimator, grid, config, task, feedback);
    const bool is_one_window = window_steps(config, grid.steps()) == grid.steps();
    run_turbo_loop(frame,
                   TurboRules::of(config, is_one_window, static_cast<bool>(feedback), false));
    frame.result.noise = estimator.noise_variance();
    frame.result.iterations = estimator.iterations();
    return std::move(frame.result);
}

GridEstimate detect_grid(const Grid& grid, const Rows& channel, const Constellation& constellation,
                         float noise)
{
    GridEstimate result = allocate(grid, constellation);
    Math::copy(result.channel, channel);
    const Matrix<float> noise_row(1, grid.columns(), Domain::real);
    std::fill_n(noise_row.re, noise_row.columns, noise);
    for (int step = 0; step < grid.steps(); ++step) {
        const Belief belief{channel.group(step, grid.links()), result.variance.group(step),
                            noise_row};
        detect_step({grid.step(step), belief}, step, constellation, result);
    }
    result.noise = noise;
    return result;
}

} // namespace gr::kofdm
