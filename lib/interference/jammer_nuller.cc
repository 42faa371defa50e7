#include "interference/jammer_nuller.h"

#include "numeric/table_algebra.h"

#include <gnuradio/kofdm/link_config.h>

namespace gr::kofdm {
namespace {

/// A step is jammed if it holds this much more than the noise at right angles to the channel.
constexpr double least_rise = 10;

/// Fewer are an impulse, and too few for a covariance.
constexpr int least_steps = 3;

/// The subcarriers on each side that share a covariance. A jammer's few taps change little in them.
constexpr int reach = 2;

/// No null is taken to be deeper, as a jammer without a prefix leaks about so much.
constexpr double deepest_null = 0.01;

struct Cell {
    using Vector = std::array<Complex, max_antennas>;
    Vector rest{}, channel{};
    double variance = 0; ///< of the symbol

    /// Combined by these weights, and scaled so that the symbol passes unchanged.
    Complex symbol(const Vector& weights) const
    {
        Complex sum;
        Complex gain = 1e-30;
        for (int antenna = 0; antenna < max_antennas; ++antenna) {
            sum += std::conj(weights[antenna]) * rest[antenna];
            gain += std::conj(weights[antenna]) * channel[antenna];
        }
        return sum / gain;
    }
};

/// The inverse of the jammer's covariance. `cells` are [step][subcarrier].
Table precision_around(int centre, std::span<const Cell> cells, int subcarriers, int antennas)
{
    Table covariance(antennas, antennas);
    double power = 1e-30;
    for (int first = 0; first < count_of(cells); first += subcarriers) {
        for (int near = std::max(centre - reach, 0);
             near < std::min(centre + reach + 1, subcarriers); ++near) {
            const Cell& cell = cells[first + near];
            for (int entry = 0; entry < antennas * antennas; ++entry) {
                const auto [a, b] = std::div(entry, antennas);
                // What the replica lacks of the symbol is no part of the jammer.
                covariance(a, b) += cell.rest[a] * std::conj(cell.rest[b]) -
                                    cell.variance * cell.channel[a] * std::conj(cell.channel[b]);
                power += a == b
                             ? std::norm(cell.rest[a]) + cell.variance * std::norm(cell.channel[a])
                             : 0;
            }
        }
    }
    // That difference may have negative eigenvalues, so it is shifted for the decomposition.
    for (int antenna = 0; antenna < antennas; ++antenna) {
        covariance(antenna, antenna) += power;
    }
    Eigenbasis basis = eigenbasis(covariance, "a jammer's covariance");
    const double least = deepest_null * std::max(basis.values[0] - power, deepest_null * power);
    for (double& value : basis.values) {
        value = power / std::max(value - power, least);
    }
    const Table root = basis.factor(antennas);
    return product(root, adjoint(root));
}

} // namespace

std::vector<int> null_jammer(std::span<Samples> rest, int row_size, int subcarriers,
                             const Rows& channel, std::span<const float> variances, float noise)
{
    const int antennas = count_of(rest);
    std::vector<int> jammed;
    std::vector<Cell> cells;
    for (int step = 0; step < channel.rows / antennas; ++step) {
        double across = 0; // It holds nothing of the frame.
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            Cell& cell =
                cells.emplace_back(Cell{.variance = variances[step * subcarriers + subcarrier]});
            for (int antenna = 0; antenna < antennas; ++antenna) {
                cell.rest[antenna] = rest[antenna][step * row_size + subcarrier];
                cell.channel[antenna] = channel.at(step * antennas + antenna, subcarrier);
            }
            const Complex along = cell.symbol(cell.channel);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                across += std::norm(cell.rest[antenna] - cell.channel[antenna] * along);
            }
        }
        if (across > least_rise * noise * subcarriers * (antennas - 1) && std::isfinite(across)) {
            jammed.push_back(step);
        }
        cells.resize(jammed.size() * subcarriers);
    }
    // Most subcarriers must gain by it, but on some the jammer may lie along the channel.
    int helped = 0;
    for (int subcarrier = 0; subcarrier < subcarriers && count_of(jammed) >= least_steps;
         ++subcarrier) {
        const Table precision = precision_around(subcarrier, cells, subcarriers, antennas);
        double before = 0;
        double after = 0;
        for (int index = 0; index < count_of(jammed); ++index) {
            const Cell& cell = cells[index * subcarriers + subcarrier];
            Cell::Vector weights{};
            for (int entry = 0; entry < antennas * antennas; ++entry) {
                weights[entry / antennas] +=
                    precision.values[entry] * cell.channel[entry % antennas];
            }
            const Complex left = cell.symbol(weights);
            before += std::norm(cell.symbol(cell.channel)) - cell.variance;
            after += std::norm(left) - cell.variance;
            for (int antenna = 0; antenna < antennas; ++antenna) {
                rest[antenna][jammed[index] * row_size + subcarrier] =
                    Sample(cell.channel[antenna] * left);
            }
        }
        helped += 2 * after < before ? 1 : 0;
    }
    return 2 * helped > subcarriers ? jammed : std::vector<int>{};
}

} // namespace gr::kofdm
