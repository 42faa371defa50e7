#include "interference/noise_model.h"

#include "interference/noise_likelihood.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// The levels lie 4.3 dB apart, from 42 dB below the signal to 23 dB above it.
constexpr float lowest_share = 6e-5F;
constexpr float level_step = 1;

/// In levels above the median: 6.5 dB.
constexpr float disturbed_levels = 1.5F;

} // namespace

void NoiseModel::begin(int steps, int subcarriers, const Constellation& constellation, float power,
                       float noise)
{
    d_subcarriers = subcarriers;
    d_constellation = constellation;
    d_typical = noise;
    d_disturbed_share = 0;
    d_has_learned = false;
    d_least.clear();
    for (int level = 0; level < noise_levels; ++level) {
        d_levels[level] = lowest_share * power * std::exp(level_step * static_cast<float>(level));
    }
    const int columns = padded_size(subcarriers);
    d_variances.reshape(steps, columns, Domain::real);
    std::fill_n(d_variances.re, steps * columns, noise);
    d_mean_levels.reshape(steps, columns, Domain::real);
    d_likelihoods.reshape(steps * noise_levels, columns, Domain::real);
    d_belief.reshape(noise_levels, columns, Domain::real);
    for (int level = 0; level < noise_levels; ++level) {
        // Interference in the preamble may have raised its noise, but nothing lowers it.
        std::fill_n(d_belief.re_row(level), columns, d_levels[level] < 2 * noise ? 1.0F : 0.01F);
    }
}

void NoiseModel::confine(std::span<const DisturbedStep> steps, float power)
{
    d_least.assign(d_variances.rows, 0);
    for (const auto [step, blanked_share] : steps) {
        d_least[step] = d_typical + blanked_share * power;
        std::fill_n(d_variances.re_row(step), d_variances.columns, d_least[step]);
    }
}

void NoiseModel::follow(int step, const StepView& view, const Rows& prior_llrs)
{
    if (d_has_learned || (!d_least.empty() && d_least[step] == 0)) {
        return;
    }
    const Rows likelihoods = d_likelihoods.group(step, noise_levels);
    noise_likelihoods(view.subcarriers, view.belief, d_constellation, prior_llrs, d_levels,
                      likelihoods);
    filter_levels(d_belief, likelihoods, d_mean_levels.group(step));
    smooth_across(step, 1);
    set_row(step,
            std::log((d_least.empty() ? d_typical / 4 : d_least[step]) / d_levels[0]) / level_step);
}

void NoiseModel::learn(ChannelEstimator& estimator, const Rows& prior_llrs)
{
    const int steps = d_variances.rows;
    for (int step = 0; step < steps; ++step) {
        const StepView view = estimator.view(step);
        noise_likelihoods(view.subcarriers, view.belief, d_constellation,
                          prior_llrs.group(step, prior_llrs.rows / steps), d_levels,
                          d_likelihoods.group(step, noise_levels));
    }
    d_scratch.reshape(d_likelihoods.rows, d_likelihoods.columns, Domain::real);
    smooth_levels(d_likelihoods, d_scratch, d_mean_levels);
    smooth_across(0, steps);

    d_sorted.clear();
    for (int step = 0; step < steps; ++step) {
        const float* row = d_mean_levels.re_row(step);
        d_sorted.insert(d_sorted.end(), row, row + d_subcarriers);
    }
    const auto middle = d_sorted.begin() + count_of(d_sorted) / 2;
    std::nth_element(d_sorted.begin(), middle, d_sorted.end());
    const float median = *middle;
    const auto disturbed = std::count_if(middle, d_sorted.end(), [median](float level) {
        return level > median + disturbed_levels;
    });
    d_disturbed_share = static_cast<float>(disturbed) / static_cast<float>(d_sorted.size());
    d_typical = d_levels[0] * std::exp(level_step * median);
    d_has_learned = true;
    for (int step = 0; step < steps; ++step) {
        set_row(step, median - 0.5F);
    }
}

/// Raises the steps' mean levels to what the chain along each step shows.
void NoiseModel::smooth_across(int first_step, int steps)
{
    const int width = round_up(d_subcarriers, column_multiple);
    d_crossed.reshape(width * noise_levels, padded_size(steps), Domain::real);
    std::fill_n(d_crossed.re, d_crossed.rows * d_crossed.columns, 1.0F);
    const int tiled = steps - steps % column_multiple;
    for (int level = 0; level < noise_levels; ++level) {
        const Rows from{d_likelihoods.re_row(first_step * noise_levels + level), nullptr, steps,
                        width, noise_levels * d_likelihoods.stride};
        const Rows to{d_crossed.re_row(level), nullptr, width, steps,
                      noise_levels * d_crossed.stride};
        Algebra<float>::copy_adjoint(to.column_range(0, tiled), from.row_range(0, tiled));
        for (int step = tiled; step < steps; ++step) {
            for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier) {
                to.re_row(subcarrier)[step] = from.re_row(step)[subcarrier];
            }
        }
    }
    d_scratch.reshape(d_crossed.rows, d_crossed.columns, Domain::real);
    d_crossed_means.reshape(d_subcarriers, d_crossed.columns, Domain::real);
    smooth_levels(d_crossed, d_scratch, d_crossed_means);
    for (int step = 0; step < steps; ++step) {
        float* row = d_mean_levels.re_row(first_step + step);
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier) {
            row[subcarrier] = std::max(row[subcarrier], d_crossed_means.re_row(subcarrier)[step]);
        }
    }
}

/// A level below the least is chance: a few subcarriers that happen to lie near a symbol.
void NoiseModel::set_row(int step, float least_level)
{
    const float* levels = d_mean_levels.re_row(step);
    std::transform(levels, levels + d_subcarriers, d_variances.re_row(step), [&](float level) {
        return d_levels[0] * std::exp(level_step * std::max(level, least_level));
    });
}

} // namespace gr::kofdm
