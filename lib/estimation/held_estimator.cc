#include "estimation/held_estimator.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// Calls `visit(held, measured)` for each link at each pilot of a step.
template <typename Visit>
void for_each_pilot(const PilotEstimates& pilots, const Rows& held, const Rows& leak, int step,
                    const Visit& visit)
{
    const bool has_crosstalk = pilots.grid.uncoded.are_alike && step >= pilots.training_steps;
    const bool has_leak = !leak.empty() && step >= pilots.training_steps;
    const Rows measured = pilots.channel.group(step, held.rows);
    for (int link = 0; link < held.rows; ++link) {
        for (const int subcarrier : pilots.known[step]) {
            const Sample crosstalk = has_crosstalk ? pilots.grid.crosstalk(link, subcarrier) *
                                                         held.at(link ^ 1, subcarrier)
                                                   : 0;
            const Sample leaked =
                has_leak ? leak.at(link, subcarrier) / pilots.grid.known.at(step, subcarrier) : 0;
            visit(held.at(link, subcarrier) + crosstalk + leaked, measured.at(link, subcarrier));
        }
    }
}

/// Returns the noise in `channel`, over that in the grid.
float average_training(const PilotEstimates& pilots, int subcarriers, const Rows& channel)
{
    const int links = channel.rows;
    if (!pilots.grid.uncoded.subcarriers.empty()) { // Their training is one step of even energy.
        Algebra<float>::copy(channel, pilots.channel.group(0, links));
        return pilots.noise_gain;
    }
    float noise_gain = 0;
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        const float first = pilots.known_energy(0, subcarrier);
        const float second = pilots.training_steps > 1 ? pilots.known_energy(1, subcarrier) : 0;
        const float inverse = 1 / (first + second);
        for (int link = 0; link < links; ++link) {
            channel.set(link, subcarrier,
                        first * inverse * pilots.channel.at(link, subcarrier) +
                            second * inverse * pilots.channel.at(links + link, subcarrier));
        }
        noise_gain += inverse / (pilots.grid.code->gain() * static_cast<float>(subcarriers));
    }
    return noise_gain;
}

} // namespace

void HeldEstimator::begin(const PilotEstimates& pilots, Subspace& subspace,
                          const ChannelOutline& outline, GuardLeak* leak)
{
    const float power = outline.power;
    const float noise = outline.noise;
    d_pilots = &pilots;
    const int links = pilots.grid.links();
    const int columns = pilots.grid.columns();
    d_channel.reset(links, columns, Domain::complex);
    d_turned.reset(links, columns, Domain::complex);
    d_variance.reset(1, columns, Domain::real);
    d_noise_row.reset(1, columns, Domain::real);
    const float error = noise * average_training(pilots, subspace.subcarriers(), d_channel);
    d_error = outline.is_smooth ? subspace.denoise(d_channel, power, error) : error;
    d_leak.reshape(leak ? links : 0, columns, Domain::complex);
    d_cancelled.reshape(d_leak.rows, columns, Domain::complex);
    if (leak) {
        Algebra<float>::copy(d_leak, leak->of(d_channel));
    }
    d_power = power;
    d_noise = noise;
    std::fill_n(d_noise_row.re, columns, noise);
}

void HeldEstimator::start(const Grid& window, const Rows& /*prior_llrs*/)
{
    d_grid = window;
    const PilotEstimates& pilots = *d_pilots;
    const int steps = window.steps();
    d_products.assign(steps + 2, Sample{});
    for (int step = 0; step < steps; ++step) {
        Sample product;
        for_each_pilot(pilots, d_channel, d_leak, step, [&](Sample held, Sample measured) {
            product += std::conj(held) * measured;
        });
        d_products[step + 1] = product;
    }
    d_turns.resize(steps);
    float squares = 0;
    float count = 0;
    for (int step = 0; step < steps; ++step) {
        const Sample sum = d_products[step] + d_products[step + 1] + d_products[step + 2];
        const float length = std::sqrt(std::norm(sum));
        d_turns[step] = length > 0 ? sum / length : Sample{1};
        if (step >= 3 * steps / 4) {
            for_each_pilot(pilots, d_channel, d_leak, step, [&](Sample held, Sample measured) {
                squares += std::norm(measured - d_turns[step] * held);
                ++count;
            });
        }
    }
    const float excess = squares / std::max(count, 1.0F) - d_noise * pilots.noise_gain;
    d_late_error = std::max(d_error, excess);
    std::fill_n(d_variance.re, d_variance.columns, (d_error + d_late_error) / 2);
}

double HeldEstimator::capacity() const
{
    const auto& code = *d_grid.code;
    const double spread = d_noise + d_late_error * code.gain() * static_cast<float>(code.symbols());
    return std::log2(1 + code.gain() * d_power * static_cast<float>(d_channel.rows) / spread);
}

StepView HeldEstimator::view(int step)
{
    Grid subcarriers = d_grid.step(step);
    if (!d_leak.empty() && step >= d_pilots->training_steps) {
        rotate_groups(d_cancelled, d_leak, {&d_turns[step], 1});
        Algebra<float>::blend(d_cancelled, 1, subcarriers.received, -1, d_cancelled);
        subcarriers.received = d_cancelled;
    }
    return {subcarriers, {channel(step), d_variance, d_noise_row}};
}

Rows HeldEstimator::channel(int step)
{
    rotate_groups(d_turned, d_channel, {&d_turns[step], 1});
    return d_turned;
}

} // namespace gr::kofdm
