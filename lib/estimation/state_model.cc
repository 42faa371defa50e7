#include "estimation/state_model.h"

#include "numeric/matrix.h"
#include "numeric/require.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// The distance of the poles from the unit circle, over the Doppler in radians a step. The
/// optimum is flat: half of this tracks as well.
constexpr double damping = 0.12;

bool holds_squares(const Table& table, int count, int size)
{
    return count > 0 && table.rows == count * size && table.columns == size;
}

} // namespace

Motion Motion::first_order(double correlation)
{
    require_range("the correlation between steps", correlation, -1, 1);
    Motion motion;
    motion.transition[0][0] = correlation;
    motion.process[0][0] = 1 - correlation * correlation;
    motion.stationary[0][0] = 1;
    return motion;
}

Motion Motion::second_order(double doppler)
{
    require(doppler >= 0, "doppler must be a number from 0 up");
    // x[t+1] = a₁ x[t] + a₂ x[t−1] + u, resonant at the spectrum's rms frequency.
    const double angle = two_pi * std::min(doppler, highest_model_doppler);
    const double radius = 1 - damping * angle;
    const double a1 = 2 * radius * std::cos(angle / std::numbers::sqrt2);
    const double a2 = -radius * radius;
    const double lag_one = a1 / (1 - a2);
    const double noise = (1 - a2 * a2) * (1 - lag_one * lag_one);
    return {.order = 2,
            .transition = {{{a1 + a2, -a2}, {a1 + a2 - 1, -a2}}},
            .process = {{{noise, noise}, {noise, noise}}},
            .stationary = {{{1, 1 - lag_one}, {1 - lag_one, 2 * (1 - lag_one)}}}};
}

Motion Motion::shortened(double duration) const
{
    Motion part = *this;
    for (int row = 0; row < order; ++row) {
        for (int column = 0; column < order; ++column) {
            const double still = row == column ? 1 : 0;
            part.transition[row][column] = still + duration * (transition[row][column] - still);
            part.process[row][column] *= duration;
        }
    }
    return part;
}

Motion Motion::jakes(int order, double doppler)
{
    require_range("order", order, 0, 2);
    require(doppler >= 0, "doppler must be a number from 0 up");
    if (order == 0) {
        return first_order(0);
    }
    return order == 1 ? first_order(std::cyl_bessel_j(0.0, two_pi * doppler))
                      : second_order(doppler);
}

std::vector<Motion> StateModel::uneven_motions() const
{
    std::vector<Motion> motions(durations.empty() ? 0 : 1, motion);
    for (const double duration : durations) {
        motions.push_back(motion.shortened(duration));
    }
    return motions;
}

void StateModel::validate() const
{
    require_range("the number of coefficients in the channel model", rank(), 1, max_rank);
    require(links >= 1 && basis.rows % links == 0,
            "the basis must have the same subcarriers for each of ", links, " antenna pairs");
    if (!transition.empty()) {
        require(holds_squares(transition, moves(), rank()) &&
                    holds_squares(process, moves(), rank()) && holds_squares(initial, 1, rank()),
                "the transition, process and initial matrices must each be ", rank(), " by ",
                rank());
    }
}

Table delay_basis(std::span<const int> band, int fft_size, std::span<const double> delays)
{
    Table basis(count_of(band), count_of(delays));
    for (int subcarrier = 0; subcarrier < basis.rows; ++subcarrier) {
        for (int path = 0; path < basis.columns; ++path) {
            basis(subcarrier, path) = phasor(-band[subcarrier] * delays[path] / fft_size);
        }
    }
    return basis;
}

} // namespace gr::kofdm
