#include "modem/evm.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm {

float point_spacing(const Constellation& constellation)
{
    return -2 * constellation.level[0] / static_cast<float>(constellation.levels() - 1);
}

void nearest_points(const Constellation& constellation, const Rows& symbols, const Rows& points)
{
    const float lowest = constellation.level[0];
    const float spacing = point_spacing(constellation);
    const auto round_axis = [=, count = symbols.columns](const float* in, float* __restrict out) {
        const float inverse = 1 / spacing;
        for (int k = 0; k < count; ++k) {
            const float place = std::min(-2 * lowest, std::max(0.0F, in[k] - lowest)) * inverse;
            // NOLINTNEXTLINE(*-incorrect-roundings): it is not negative
            out[k] = lowest + spacing * static_cast<float>(static_cast<int>(place + 0.5F));
        }
    };
    round_axis(symbols.re, points.re);
    if (constellation.axes == 2) {
        round_axis(symbols.im, points.im);
    } else {
        std::fill_n(points.im, points.columns, 0.0F);
    }
}

void EvmMeter::add(const Rows& heard, const Rows& sent)
{
    float* __restrict errors = d_sums.re_row(0);
    float* __restrict counts = d_sums.re_row(1);
    for (int k = 0; k < heard.columns; ++k) {
        const float re = heard.re[k] - sent.re[k];
        const float im = heard.im[k] - sent.im[k];
        const float error = re * re + im * im;
        const bool is_data = sent.re[k] * sent.re[k] + sent.im[k] * sent.im[k] > 0;
        errors[k] += is_data ? error : 0;
        counts[k] += is_data ? 1.0F : 0;
    }
}

void EvmMeter::add_pair(const Rows& heard, const Rows& sent, const Rows& next_heard,
                        const Rows& next_sent)
{
    float* __restrict errors = d_sums.re_row(2);
    float* __restrict counts = d_sums.re_row(3);
    for (int k = 0; k < heard.columns; ++k) {
        const Sample x{sent.re[k], sent.im[k]};
        const Sample next_x{next_sent.re[k], next_sent.im[k]};
        const Sample left = Sample{heard.re[k], heard.im[k]} * next_x -
                            Sample{next_heard.re[k], next_heard.im[k]} * x;
        const float error = std::norm(left) / (std::norm(x) + std::norm(next_x) + 1e-20F);
        const bool is_data = std::norm(x) * std::norm(next_x) > 0;
        errors[k] += is_data ? error : 0;
        counts[k] += is_data ? 1.0F : 0;
    }
}

float EvmMeter::error_without_gain() const
{
    const float paired = mean(2); // Without a pair it is not a number.
    return paired < error() ? paired : error();
}

float EvmMeter::mean(int row) const
{
    const auto sum = [&](int of) {
        return std::reduce(d_sums.re_row(of), d_sums.re_row(of) + d_sums.columns);
    };
    return sum(row) / sum(row + 1);
}

} // namespace gr::kofdm
