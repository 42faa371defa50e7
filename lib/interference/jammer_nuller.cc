#include "interference/jammer_nuller.h"

#include "numeric/table_algebra.h"

#include <gnuradio/kofdm/link_config.h>

namespace gr::kofdm {
namespace {

/// A step is jammed if it holds this much more than the noise at right angles to the channel.
constexpr double least_rise = 10;

/// Fewer are an impulse, and too few for a regression.
constexpr int least_steps = 3;

/// The weights are a straight line over so many subcarriers on each side. That follows a jammer
/// that comes through a few taps, and leaves each weight enough cells.
constexpr int reach = 4;

struct Cell {
    Complex along; ///< in units of the symbol
    std::array<Complex, max_antennas> across{};
    double power = 0;    ///< of the channel
    double variance = 0; ///< of the symbol
};

/// Returns the weights on `across`. `cells` are [step][subcarrier].
Table regress(std::span<const Cell> cells, int subcarriers, int antennas, int centre, double noise)
{
    Table gram(2 * antennas, 2 * antennas);
    Table products(2 * antennas, 1);
    std::array<Complex, 2 * std::size_t{max_antennas}> regressors{};
    for (int first = 0; first < count_of(cells); first += subcarriers) {
        for (int near = std::max(centre - reach, 0);
             near < std::min(centre + reach + 1, subcarriers); ++near) {
            const Cell& cell = cells[first + near];
            // What is unsure of the symbol is the regression's noise. A jammer's leakage keeps even
            // a sure one from counting for more than 15 dB.
            const double weight = 1 / (cell.variance + 0.03 + noise / cell.power);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                regressors[antenna] = cell.across[antenna] / cell.power;
                regressors[antennas + antenna] =
                    regressors[antenna] * (1.0 * (near - centre) / reach);
            }
            for (int row = 0; row < gram.rows; ++row) {
                products(row, 0) += weight * std::conj(regressors[row]) * cell.along;
                for (int column = 0; column < gram.rows; ++column) {
                    gram(row, column) += weight * std::conj(regressors[row]) * regressors[column];
                }
            }
        }
    }
    // The cells leave the direction of the channel open.
    double trace = 1e-30;
    for (int row = 0; row < gram.rows; ++row) {
        trace += gram(row, row).real();
    }
    for (int row = 0; row < gram.rows; ++row) {
        gram(row, row) += 1e-4 * trace;
    }
    return solve(gram, products);
}

} // namespace

bool null_jammer(std::span<Samples* const> rest, int row_size, int subcarriers, const Rows& channel,
                 std::span<const float> variances, float noise)
{
    const int antennas = count_of(rest);
    std::vector<int> jammed;
    std::vector<Cell> cells;
    for (int step = 0; antennas > 1 && step < channel.rows / antennas; ++step) {
        double energy = 0;
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            const auto heard = [&](int antenna) {
                return Complex((*rest[antenna])[step * row_size + subcarrier]);
            };
            const auto own = [&](int antenna) {
                return Complex(channel.at(step * antennas + antenna, subcarrier));
            };
            Cell& cell =
                cells.emplace_back(Cell{{}, {}, 1e-20, variances[step * subcarriers + subcarrier]});
            for (int antenna = 0; antenna < antennas; ++antenna) {
                cell.along += std::conj(own(antenna)) * heard(antenna);
                cell.power += std::norm(own(antenna));
            }
            cell.along /= cell.power;
            for (int antenna = 0; antenna < antennas; ++antenna) {
                cell.across[antenna] = heard(antenna) - own(antenna) * cell.along;
                energy += std::norm(cell.across[antenna]);
            }
        }
        if (energy > least_rise * noise * subcarriers * (antennas - 1)) {
            jammed.push_back(step);
        }
        cells.resize(jammed.size() * subcarriers);
    }
    if (count_of(jammed) < least_steps) {
        return false;
    }
    double before = 0;
    double after = 0;
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        const Table weights = regress(cells, subcarriers, antennas, subcarrier, noise);
        for (int index = 0; index < count_of(jammed); ++index) {
            const Cell& cell = cells[index * subcarriers + subcarrier];
            Complex left = cell.along;
            for (int antenna = 0; antenna < antennas; ++antenna) {
                left -= weights(antenna, 0) * cell.across[antenna] / cell.power;
            }
            before += std::norm(cell.along) * cell.power;
            after += std::norm(left) * cell.power;
            for (int antenna = 0; antenna < antennas; ++antenna) {
                (*rest[antenna])[jammed[index] * row_size + subcarrier] =
                    channel.at(jammed[index] * antennas + antenna, subcarrier) * Sample(left);
            }
        }
    }
    return 2 * after < before;
}

} // namespace gr::kofdm
