#include "phy/held_channel.h"

#include "dsp/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {
namespace {

/// Calls `visit(held, measured)` for each link at each pilot of a step.
template <typename Visit>
void for_each_pilot(const FrameGrid& grid, const dsp::Rows& held, int step, const Visit& visit)
{
    const dsp::Rows measured = grid.pilot_channel().group(step, held.rows);
    for (int link = 0; link < held.rows; ++link) {
        for (const int tone : grid.known_tones(step)) {
            visit(held.at(link, tone), measured.at(link, tone));
        }
    }
}

} // namespace

void HeldChannel::estimate(const FrameGrid& grid, dsp::Subspace& subspace, float power, float noise)
{
    const int links = grid.view().links();
    const int columns = grid.view().columns();
    d_channel.reset(links, columns, dsp::Field::complex);
    d_turned.reset(links, columns, dsp::Field::complex);
    d_variance.reset(1, columns, dsp::Field::real);
    d_noise_row.reset(1, columns, dsp::Field::real);
    const FrameFormat& format = grid.format();
    float noise_gain = 0;
    for (int tone = 0; tone < format.tones(); ++tone) {
        const float first = grid.known_energy(0, tone);
        const float second = format.training_steps() > 1 ? grid.known_energy(1, tone) : 0;
        const float inverse = 1 / (first + second);
        for (int link = 0; link < links; ++link) {
            d_channel.set(link, tone,
                          first * inverse * grid.pilot_channel().at(link, tone) +
                              second * inverse * grid.pilot_channel().at(links + link, tone));
        }
        noise_gain += inverse / (format.code().gain() * static_cast<float>(format.tones()));
    }
    d_error = subspace.denoise(d_channel, power, noise * noise_gain);
    d_power = power;
    d_noise = noise;
    std::fill_n(d_noise_row.re, columns, noise);
}

void HeldChannel::follow(const FrameGrid& grid)
{
    const int steps = grid.steps();
    d_products.assign(steps + 2, Sample{});
    for (int step = 0; step < steps; ++step) {
        Sample product;
        for_each_pilot(grid, d_channel, step, [&](Sample held, Sample measured) {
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
            for_each_pilot(grid, d_channel, step, [&](Sample held, Sample measured) {
                squares += std::norm(measured - d_turns[step] * held);
                ++count;
            });
        }
    }
    const float excess = squares / std::max(count, 1.0F) - d_noise * grid.pilot_noise_gain();
    d_late_error = std::max(d_error, excess);
    std::fill_n(d_variance.re, d_variance.columns, (d_error + d_late_error) / 2);
}

double HeldChannel::capacity(const FrameGrid& grid) const
{
    const auto& code = *grid.view().code;
    const double spread = d_noise + d_late_error * code.gain() * static_cast<float>(code.symbols());
    return std::log2(1 + code.gain() * d_power * static_cast<float>(d_channel.rows) / spread);
}

dsp::Belief HeldChannel::belief(int step)
{
    dsp::rotate_groups(d_turned, d_channel, {&d_turns[step], 1});
    return {d_turned, d_variance, d_noise_row};
}

} // namespace gr::kofdm::phy
