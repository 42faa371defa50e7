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
            if (measured.at(link, subcarrier) == Sample{}) {
                continue; // A gap in a midamble.
            }
            const Sample crosstalk = has_crosstalk ? pilots.grid.crosstalk(link, subcarrier) *
                                                         held.at(link ^ 1, subcarrier)
                                                   : 0;
            const Sample leaked =
                has_leak ? leak.at(link, subcarrier) / pilots.grid.known.at(step, subcarrier) : 0;
            visit(held.at(link, subcarrier) + crosstalk + leaked, measured.at(link, subcarrier));
        }
    }
}

/// Of the training's steps from `step` on. Returns the noise in `channel`, over that in the grid.
float average_training(const PilotEstimates& pilots, int step, int subcarriers, const Rows& channel)
{
    const int links = channel.rows;
    if (pilots.training_steps == 1 &&
        (!pilots.grid.uncoded.subcarriers.empty() || !pilots.training_gaps.empty())) {
        Algebra<float>::copy(channel, pilots.channel.group(step, links));
        return 1 / pilots.usual_energy(step);
    }
    float noise_gain = 0;
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        const float first = pilots.known_energy(step, subcarrier);
        const float second = pilots.training_steps > 1 ? pilots.known_energy(1, subcarrier) : 0;
        const float inverse = first + second > 0 ? 1 / (first + second) : 0;
        for (int link = 0; link < links; ++link) {
            channel.set(link, subcarrier,
                        first * inverse * pilots.channel.at(step * links + link, subcarrier) +
                            second * inverse * pilots.channel.at(links + link, subcarrier));
        }
        noise_gain += inverse;
    }
    return noise_gain / static_cast<float>(subcarriers - count_of(pilots.training_gaps));
}

/// Pilots that two antennas send alike are held as the sum that the training showed.
void share_uncoded_pilots(const UncodedPilots& pilots, const Rows& channel)
{
    for (int pilot = 0; pilots.are_alike && pilot < count_of(pilots.subcarriers); ++pilot) {
        for (int link = 0; link < channel.rows; ++link) {
            if (const Sample sum = pilots.products.at(link, pilot); sum != Sample{}) {
                channel.set(link, pilots.subcarriers[pilot], sum / 2.0F);
            }
        }
    }
}

} // namespace

void HeldEstimator::begin(const PilotEstimates& pilots, Subspace& subspace,
                          const ChannelOutline& outline, GuardLeak* leak)
{
    d_pilots = &pilots;
    d_subspace = &subspace;
    d_outline = outline;
    const int links = pilots.grid.links();
    const int columns = pilots.grid.columns();
    d_latest.reset(links, columns, Domain::complex);
    d_turned.reset(links, columns, Domain::complex);
    d_variance.reset(1, columns, Domain::real);
    d_noise_row.reset(1, columns, Domain::real);
    train(0);
    d_leak.reshape(leak ? links : 0, columns, Domain::complex);
    d_cancelled.reshape(d_leak.rows, columns, Domain::complex);
    if (leak) {
        Algebra<float>::copy(d_leak, leak->of(d_latest));
    }
    std::fill_n(d_noise_row.re, columns, outline.noise);
}

void HeldEstimator::train(int step)
{
    const PilotEstimates& pilots = *d_pilots;
    const int subcarriers = d_subspace->subcarriers();
    d_error = d_outline.noise * average_training(pilots, step, subcarriers, d_latest);
    if (d_outline.is_smooth) {
        d_error = d_subspace->denoise(d_latest, d_outline.power, d_error);
        return;
    }
    bridge_gaps(d_latest, pilots.training_gaps, subcarriers);
    share_uncoded_pilots(pilots.grid.step(step).uncoded, d_latest);
}

int HeldEstimator::run_of(int step) const
{
    const auto& midambles = d_pilots->midambles;
    return static_cast<int>(std::ranges::upper_bound(midambles, step) - midambles.begin());
}

void HeldEstimator::start(const Grid& window, const Rows& /*prior_llrs*/)
{
    d_grid = window;
    const PilotEstimates& pilots = *d_pilots;
    const int links = d_latest.rows;
    d_channels.reshape((1 + count_of(pilots.midambles)) * links, d_latest.columns, Domain::complex);
    Algebra<float>::copy(d_channels.group(0, links), d_latest);
    for (const int step : pilots.midambles) {
        train(step);
        Algebra<float>::copy(held(step), d_latest);
    }

    const int steps = window.steps();
    d_products.assign(steps + 2, Sample{});
    for (int step = 0; step < steps; ++step) {
        Sample product;
        for_each_pilot(pilots, held(step), d_leak, step,
                       [&](Sample own, Sample measured) { product += std::conj(own) * measured; });
        d_products[step + 1] = product;
    }
    d_turns.resize(steps);
    float squares = 0;
    float count = 0;
    for (int step = 0; step < steps; ++step) {
        const auto product = [&](int other) {
            return run_of(other) == run_of(step) ? d_products[other + 1] : 0;
        };
        const Sample sum = product(step - 1) + d_products[step + 1] + product(step + 1);
        const float length = std::sqrt(std::norm(sum));
        d_turns[step] = length > 0 ? sum / length : Sample{1};
        if (step >= 3 * steps / 4 && run_of(step) == run_of(step - 1)) {
            for_each_pilot(pilots, held(step), d_leak, step, [&](Sample own, Sample measured) {
                squares += std::norm(measured - d_turns[step] * own);
                ++count;
            });
        }
    }
    const float excess = squares / std::max(count, 1.0F) - d_outline.noise * pilots.noise_gain;
    d_late_error = std::max(d_error, excess);
    std::fill_n(d_variance.re, d_variance.columns, (d_error + d_late_error) / 2);
}

double HeldEstimator::capacity() const
{
    const auto& code = *d_grid.code;
    const double spread =
        d_outline.noise + d_late_error * code.gain() * static_cast<float>(code.symbols());
    return std::log2(1 +
                     code.gain() * d_outline.power * static_cast<float>(d_latest.rows) / spread);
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
    rotate_groups(d_turned, held(step), {&d_turns[step], 1});
    return d_turned;
}

} // namespace gr::kofdm
