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

void detect_step(const Grid& grid, int step, const Belief& belief,
                 const Constellation& constellation, GridEstimate& result)
{
    const Rows symbols = result.symbols.group(step, grid.code->symbols());
    equalize(grid.step(step), belief, symbols, result.precision.group(step));
    demap(constellation, symbols, result.precision.group(step),
          result.soft_bits.group(step, symbols.rows * constellation.bits()));
}

} // namespace

GridEstimate estimate_grid(const Grid& grid, const EstimatorConfig& config,
                           const EstimatorTask& task, const Feedback& feedback)
{
    validate(config);
    GridEstimate result = allocate(grid, task.constellation);
    Estimator estimator;
    const auto collect = [&](int first) {
        const int steps = estimator.variance().rows;
        Math::copy(result.channel.row_range(first * task.links, steps * task.links),
                   estimator.channel());
        Math::copy(result.variance.row_range(first, steps), estimator.variance());
        for (int step = 0; step < steps; ++step) {
            detect_step(grid, first + step, estimator.belief(step), task.constellation, result);
        }
    };

    const int window = window_steps(config, grid.steps());
    if (feedback && cycles(config.schedule) && window == grid.steps()) {
        estimator.begin(config, task);
        estimator.start(grid);
        for (collect(0); estimator.can_iterate(); collect(0)) {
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
                collect(first);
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
        detect_step(grid, step, belief, constellation, result);
    }
    result.noise = noise;
    return result;
}

} // namespace gr::kofdm::dsp
