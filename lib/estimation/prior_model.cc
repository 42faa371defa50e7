#include "estimation/prior_model.h"

#include "numeric/require.h"
#include "numeric/table_algebra.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

bool is_finite(const Table& table)
{
    return std::all_of(table.values.begin(), table.values.end(),
                       [](Complex value) { return std::isfinite(std::norm(value)); });
}

/// The smoother inverts covariances, so a state that never varies gets a trace of variance.
void make_definite(Table& covariances, int first_row, double largest_variance)
{
    for (int state = 0; state < covariances.columns; ++state) {
        covariances(first_row + state, state) += 1e-6 * largest_variance;
    }
}

} // namespace

PriorModel::PriorModel(const ChannelPrior& prior, std::span<const int> band, int fft_size)
    : d_delays(prior.delays), d_mixing(prior.mixing)
{
    const int paths = count_of(d_delays);
    require(paths > 0 && !d_mixing.empty() && d_mixing.rows % paths == 0,
            "a prior's mixing matrix needs a row for each path of each antenna pair");
    require(is_finite(d_mixing) && is_finite(prior.transition), "a prior must be finite");
    for (const double delay : d_delays) {
        require_range("a prior's delay", delay, 0, fft_size);
    }
    d_model.links = d_mixing.rows / paths;
    d_model.transition = prior.transition;
    d_model.process = prior.process;
    d_model.initial = prior.initial;
    const Table response = delay_basis(band, fft_size, d_delays);
    d_model.basis = Table(0, d_mixing.columns);
    for (int link = 0; link < d_model.links; ++link) {
        const Table part =
            product(response, block_of(d_mixing, link * paths, paths, d_mixing.columns));
        d_model.basis.values.insert(d_model.basis.values.end(), part.values.begin(),
                                    part.values.end());
        d_model.basis.rows += part.rows;
    }
    d_model.validate();

    d_subcarrier_factor = block_of(d_model.basis, 0, response.rows, d_model.rank());
    if (!prior.transition.empty()) {
        const Eigenbasis initial = eigenbasis(prior.initial, "a prior's initial covariance");
        d_subcarrier_factor = product(d_subcarrier_factor, initial.factor(d_model.rank()));
        if (initial.values.back() < 1e-6 * initial.values[0]) {
            make_definite(d_model.initial, 0, initial.values[0]);
        }
        const int rank = d_model.rank();
        for (int row = 0; row < prior.process.rows; row += rank) {
            const Eigenbasis process = eigenbasis(block_of(prior.process, row, rank, rank),
                                                  "a prior's process covariance");
            if (process.values.back() < 1e-9 * initial.values[0]) {
                make_definite(d_model.process, row, initial.values[0] / 1000);
            }
        }
    }
    for (const Complex value : d_subcarrier_factor.values) {
        d_power += std::norm(value) / response.rows;
    }
    require(d_power > 0, "a prior must give the channel some power");
    require_range("a prior's rank", prior.rank, 0, d_model.rank());
    if (prior.rank > 0) {
        reduce(prior.rank);
    }
}

/// The chapter's (39) to (42).
void PriorModel::reduce(int rank)
{
    require(d_model.transition.empty(), "a prior with its own transition cannot be cut to a rank");
    const Table full = d_model.basis;
    const Table leading = block_of(eigenbasis(product(adjoint(full), full), "a prior").vectors, 0,
                                   full.columns, rank);
    d_model.basis = product(full, leading);
    d_mixing = product(d_mixing, leading);

    const int subcarriers = full.rows / d_model.links;
    d_model.unmodelled.assign(subcarriers, 0);
    for (int row = 0; row < full.rows; ++row) {
        double left_out = 0;
        for (int column = 0; column < full.columns; ++column) {
            left_out += std::norm(full(row, column));
            left_out -= column < rank ? std::norm(d_model.basis(row, column)) : 0;
        }
        d_model.unmodelled[row % subcarriers] +=
            static_cast<float>(std::max(left_out, 0.0) / d_model.links);
    }
}

Table PriorModel::taps(int shift, int last) const
{
    require(d_model.links == 1, "a prior on the taps cannot correlate antennas");
    Table placement(last + 1, count_of(d_delays));
    for (int path = 0; path < placement.columns; ++path) {
        const auto tap = static_cast<int>(d_delays[path]);
        require(tap == d_delays[path],
                "use_prefix and known guards need a prior whose delays are whole samples");
        require(tap <= last, "the guard of ", last,
                " samples is shorter than the channel, which has a path at ", tap);
        if (tap + shift >= 0 && tap + shift <= last) {
            placement(tap + shift, path) = 1;
        }
    }
    return product(placement, d_mixing);
}

} // namespace gr::kofdm
