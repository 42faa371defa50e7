#include "estimation/flat/flat_smoother.h"

#include <bit>
#include <numeric>

namespace gr::kofdm {
namespace {

/// Codewords share a step of the smoother for this many cycles of the Doppler frequency at most.
/// The straight line between two steps then misses the channel by under −45 dB.
constexpr double group_turns = 0.03;
constexpr double largest_group = 16;

} // namespace

void FlatSmoother::begin(const EstimatorConfig& config, const Task& task)
{
    d_config = config;
    d_task = task;
    d_group = static_cast<int>(std::bit_floor(
        static_cast<unsigned>(std::clamp(group_turns / task.doppler, 1.0, largest_group))));
    d_model.basis = Table(1, 1);
    d_model.basis(0, 0) = 1;
    d_model.amplitude = std::sqrt(task.power);
    d_model.motion = Motion::jakes(task.order, task.doppler * d_group);
}

Evidence FlatSmoother::evidence(int step) const
{
    return {d_weights.group(step), d_targets.group(step, d_grid.links()), d_symbol_mean,
            d_symbol_variance};
}

void FlatSmoother::start(const Grid& window, const Rows& /*prior_llrs*/)
{
    d_grid = window;
    d_iterations = 0;
    const int columns = window.columns();
    for (auto* rows : {&d_weights, &d_variance}) {
        rows->reset(window.steps(), columns, Domain::real);
    }
    for (auto* rows : {&d_targets, &d_mean}) {
        rows->reset(window.steps() * window.links(), columns, Domain::complex);
    }
    for (auto* row : {&d_symbol_variance, &d_cavity_variance, &d_noise}) {
        row->reset(1, columns, Domain::real);
    }
    d_symbol_mean.reset(1, columns, Domain::complex);
    d_cavity_mean.reset(window.links(), columns, Domain::complex);
    std::fill_n(d_noise.re, columns, d_task.noise);
    for (int step = 0; step < window.steps(); ++step) {
        e_step(window.step(step), {channel(step), d_cavity_variance, noise_row(step)},
               d_task.constellation, Method::pilots, {}, evidence(step));
    }
    smooth();
    interpolate();
    d_change = std::numeric_limits<double>::infinity();
}

bool FlatSmoother::can_iterate() const
{
    return d_config.method != Method::pilots && d_iterations < d_config.iterations &&
           d_change >= d_config.tolerance;
}

void FlatSmoother::iterate(const Rows& prior_llrs)
{
    const int bits = d_grid.code->symbols() * d_task.constellation.bits();
    NoiseExcess all;
    for (int step = 0; step < d_grid.steps(); ++step) {
        const NoiseExcess excess =
            e_step(d_grid.step(step), view(step).belief, d_task.constellation, d_config.method,
                   prior_llrs.group(step, bits), evidence(step));
        all.sum += excess.sum;
        all.weight += excess.weight;
    }
    smooth();
    d_change = interpolate() / d_task.noise;
    ++d_iterations;
    if (d_task.least_noise > 0) {
        d_task.noise = all.corrected(d_task.noise, d_task.least_noise);
        std::fill_n(d_noise.re, d_noise.columns, d_task.noise);
    }
}

StepView FlatSmoother::view(int step)
{
    if (!uses_cavity(d_config.method)) {
        return {d_grid.step(step),
                {channel(step), d_cavity_variance, noise_row(step)}}; // It stays 0.
    }
    const Belief cavity{d_cavity_mean, d_cavity_variance, noise_row(step)};
    remove_evidence(channel(step), d_variance.group(step), evidence(step), cavity);
    return {d_grid.step(step), cavity};
}

void FlatSmoother::smooth()
{
    const int links = d_grid.links();
    const int per_step = d_grid.columns() / d_group;
    const int groups = d_grid.steps() * per_step;
    d_group_weight.reset(1, padded_size(1), Domain::real);
    d_group_targets.reset(links, padded_size(1), Domain::complex);
    d_group_means.reshape(groups * links, padded_size(1), Domain::complex);
    d_group_variances.reshape(groups, padded_size(1), Domain::real);
    d_smoother.reset(d_model, links);
    d_smoother.open_window(groups);
    for (int group = 0; group < groups; ++group) {
        const int step = group / per_step;
        const auto sum = [first = group % per_step * d_group, this](const float* row) {
            return std::reduce(row + first, row + first + d_group);
        };
        d_group_weight.re[0] = sum(d_weights.re_row(step));
        for (int link = 0; link < links; ++link) {
            const int row = step * links + link;
            d_group_targets.set(link, 0, {sum(d_targets.re_row(row)), sum(d_targets.im_row(row))});
        }
        d_smoother.predict(group);
        d_smoother.observe(group, d_group_weight, d_group_targets);
        d_smoother.update(group);
    }
    d_smoother.smooth(d_group_means, d_group_variances);
}

/// From the groups' middles to each codeword. Returns the mean squared change.
double FlatSmoother::interpolate()
{
    const int links = d_grid.links();
    const int columns = d_grid.columns();
    const float share = 1 / static_cast<float>(d_group);
    double change = 0;
    for (int step = 0; step < d_grid.steps(); ++step) {
        float squares = 0;
        for (int column = 0; column < columns; ++column) {
            const float place = (static_cast<float>(step * columns + column) + 0.5F) * share - 0.5F;
            const int before = std::min(static_cast<int>(place), d_group_variances.rows - 2);
            const float beyond = place - static_cast<float>(before);
            d_variance.re_row(step)[column] = d_group_variances.re_row(before)[0];
            for (int link = 0; link < links; ++link) {
                const Sample early = d_group_means.at(before * links + link, 0);
                const Sample value =
                    early + beyond * (d_group_means.at((before + 1) * links + link, 0) - early);
                squares += std::norm(value - d_mean.at(step * links + link, column));
                d_mean.set(step * links + link, column, value);
            }
        }
        change += squares;
    }
    return change / (d_mean.rows * columns);
}

} // namespace gr::kofdm
