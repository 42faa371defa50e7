#include "dsp/grid_estimation.h"

#include <algorithm>

namespace gr::kofdm::dsp {
namespace {

using Math = Algebra<float>;

GridEstimate allocate(const Grid& grid, const Constellation& constellation)
{
    const int rows = grid.steps() * grid.code->symbols();
    return {.channel = {grid.steps() * grid.links(), grid.columns(), Field::complex},
            .variance = {grid.steps(), grid.columns(), Field::real},
            .symbols = {rows, grid.columns(), Field::complex},
            .precision = {grid.steps(), grid.columns(), Field::real},
            .soft_bits = {rows * constellation.bits(), grid.columns(), Field::real}};
}

void detect_step(const StepView& view, int step, const Constellation& constellation,
                 GridEstimate& result)
{
    const Rows symbols = result.symbols.group(step, view.tones.code->symbols());
    equalize(view.tones, view.belief, symbols, result.precision.group(step));
    demap(constellation, symbols, result.precision.group(step),
          result.soft_bits.group(step, symbols.rows * constellation.bits()));
}

} // namespace

GridEstimate estimate_grid(Estimator& estimator, const Grid& grid, const EstimatorConfig& config,
                           const EstimatorTask& task, const Feedback& feedback)
{
    validate(config);
    GridEstimate result = allocate(grid, task.constellation);
    const auto collect = [&](int first, int steps) {
        for (int step = 0; step < steps; ++step) {
            Math::copy(result.channel.group(first + step, task.links), estimator.channel(step));
            Math::copy(result.variance.group(first + step), estimator.variance(step));
            detect_step(estimator.view(step), first + step, task.constellation, result);
        }
    };

    const int window = window_steps(config, grid.steps());
    if (feedback && cycles(config.schedule) && window == grid.steps()) {
        estimator.begin(config, task);
        estimator.start(grid);
        for (collect(0, window); estimator.can_iterate(); collect(0, window)) {
            feedback(result.soft_bits);
            estimator.iterate(result.soft_bits);
        }
    } else {
        const int height = result.soft_bits.rows / grid.steps();
        for (int sweep = 0; sweep < (feedback ? config.iterations : 1); ++sweep) {
            if (sweep > 0) {
                feedback(result.soft_bits);
            }
            estimator.begin(config, task);
            for (int first = 0; first < grid.steps(); first += window) {
                const int steps = std::min(window, grid.steps() - first);
                estimator.run(grid.window(first, steps),
                              sweep > 0 ? result.soft_bits.row_range(first * height, steps * height)
                                        : Rows{});
                collect(first, steps);
            }
        }
    }
    result.noise = estimator.noise();
    result.iterations = estimator.iterations();
    return result;
}

GridEstimate detect_grid(const Grid& grid, const Rows& channel, const Constellation& constellation,
                         float noise)
{
    GridEstimate result = allocate(grid, constellation);
    Math::copy(result.channel, channel);
    const Matrix<float> noise_row(1, grid.columns(), Field::real);
    std::fill_n(noise_row.re, noise_row.columns, noise);
    for (int step = 0; step < grid.steps(); ++step) {
        const Belief belief{channel.group(step, grid.links()), result.variance.group(step),
                            noise_row};
        detect_step({grid.step(step), belief}, step, constellation, result);
    }
    result.noise = noise;
    return result;
}

} // namespace gr::kofdm::dsp
