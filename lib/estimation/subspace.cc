#include "estimation/subspace.h"

#include "estimation/smoother.h"
#include "numeric/require.h"
#include "numeric/table_algebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

using Math = Algebra<float>;

/// A vector is kept if it holds this share of one subcarrier's noise, summed over all subcarriers.
constexpr double least_vector_snr = 0.3;
constexpr double highest_snr = 1e6; ///< beyond what single precision resolves

std::shared_ptr<const Eigenvectors> eigenvectors_of(const Table& factor, std::span<const int> gaps)
{
    const Matrix<double> matrix(factor.rows, factor.columns,
                                is_real(factor) ? Domain::real : Domain::complex);
    for (int subcarrier = 0; subcarrier < factor.rows; ++subcarrier) {
        for (int column = 0; column < factor.columns; ++column) {
            matrix.set(subcarrier, column, factor(subcarrier, column));
        }
    }
    Table shown = factor;
    for (const int gap : gaps) {
        std::fill_n(&shown(gap, 0), shown.columns, 0);
    }
    return std::make_shared<Eigenvectors>(matrix, product(adjoint(shown), shown), gaps);
}

} // namespace

Eigenvectors::Eigenvectors(const MatrixView<double>& factor, const Table& gram,
                           std::span<const int> gaps)
    : subcarriers(factor.rows), shown(subcarriers - count_of(gaps))
{
    const auto small = eigenbasis(gram, "the channel's covariance");
    const double power = std::accumulate(small.values.begin(), small.values.end(), 0.0) / shown;
    require(power > 0, "the channel's covariance must not be zero");
    while (rank < gram.rows && small.values[rank] * highest_snr > least_vector_snr * power) {
        ++rank;
    }
    values.resize(round_up(rank, column_multiple));
    const Matrix<double> mixing(gram.rows, count_of(values), factor.domain());
    for (int vector = 0; vector < rank; ++vector) {
        values[vector] = static_cast<float>(small.values[vector] / power);
        for (int row = 0; row < gram.rows; ++row) {
            mixing.set(row, vector, small.vectors(row, vector) / std::sqrt(small.values[vector]));
        }
    }
    const Matrix<double> vectors(subcarriers, mixing.columns, factor.domain());
    Algebra<double>::multiply(vectors, factor, mixing);
    conjugates.reset(padded_size(subcarriers), mixing.columns, factor.domain());
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        for (int vector = 0; vector < rank; ++vector) {
            conjugates.set(subcarrier, vector, Sample(std::conj(vectors.at(subcarrier, vector))));
        }
    }
    if (!gaps.empty()) {
        bridged.reset(conjugates.rows, conjugates.columns, conjugates.domain());
        Math::copy(bridged, conjugates);
    }
    for (const int gap : gaps) {
        Math::clear(conjugates.group(gap));
    }
}

Subspace::Subspace(std::shared_ptr<const Eigenvectors> vectors)
    : d_vectors(std::move(vectors)), d_scratch(d_vectors->values.size())
{
}

Subspace::Subspace(const Table& factor, std::span<const int> gaps)
    : Subspace(eigenvectors_of(factor, gaps))
{
}

int Subspace::rank_at(double snr) const
{
    const auto& values = d_vectors->values;
    const auto matter = std::count_if(values.begin(), values.end(), [snr](float value) {
        return value * snr > least_vector_snr;
    });
    return round_up(std::max(1, static_cast<int>(matter)), column_multiple);
}

Table Subspace::basis(double snr) const
{
    Table basis(d_vectors->subcarriers, std::min({rank_at(snr), d_vectors->rank, max_rank}));
    for (int vector = 0; vector < basis.columns; ++vector) {
        const float amplitude = std::sqrt(d_vectors->values[vector]);
        for (int subcarrier = 0; subcarrier < basis.rows; ++subcarrier) {
            basis(subcarrier, vector) =
                std::conj(d_vectors->conjugates.at(subcarrier, vector)) * amplitude;
        }
    }
    return basis;
}

Subspace::Fit Subspace::fit(const Rows& estimate, float power, float noise)
{
    const int rank = rank_at(power / noise);
    d_coefficients.reshape(estimate.rows, rank, Domain::complex);
    Math::multiply(d_coefficients, estimate,
                   d_vectors->conjugates.block(0, 0, subcarriers(), rank));
    Math::dot_columns(d_scratch.data(), d_coefficients, d_coefficients);

    Fit result;
    double log_determinant = 0;
    double determinant = 1;
    for (int vector = 0; vector < rank; ++vector) {
        const float snr = d_vectors->values[vector] * power / noise;
        const float pass = snr / (1 + snr);
        result.kept_power += pass * d_scratch[vector];
        result.dimensions += pass;
        d_scratch[vector] = pass;
        determinant *= 1 + snr;
        if (determinant > 1e200 || vector + 1 == rank) {
            log_determinant += std::log(determinant);
            determinant = 1;
        }
    }
    result.evidence =
        result.kept_power / noise - static_cast<float>(estimate.rows * log_determinant);
    return result;
}

float Subspace::denoise(const Rows& estimate, float power, float noise)
{
    if (d_synthesis.empty()) {
        const Rows analysis =
            d_vectors->bridged.empty() ? Rows{d_vectors->conjugates} : Rows{d_vectors->bridged};
        d_synthesis.reshape(analysis.columns, analysis.rows, analysis.domain());
        Math::copy_adjoint(d_synthesis, analysis);
    }
    const float dimensions = fit(estimate, power, noise).dimensions;
    Math::scale_columns(d_coefficients, d_coefficients, d_scratch.data());
    Math::multiply(estimate, d_coefficients, d_synthesis.row_range(0, d_coefficients.columns));
    // An estimate that was not finite must not stay in the padding, for later frames to meet.
    Math::clear(estimate.column_range(subcarriers(), estimate.columns - subcarriers()));
    return noise * dimensions / static_cast<float>(d_vectors->shown);
}

void bridge_gaps(const Rows& rows, std::span<const int> gaps, int subcarriers)
{
    for (auto first = gaps.begin(), end = first; first != gaps.end(); first = end) {
        for (++end; end != gaps.end() && *end == end[-1] + 1;) {
            ++end;
        }
        // At the band's edges, the one neighbour holds.
        const int before = *first > 0 ? *first - 1 : end[-1] + 1;
        const int after = end[-1] + 1 < subcarriers ? end[-1] + 1 : before;
        for (int row = 0; row < rows.rows; ++row) {
            for (const int gap : std::span(first, end)) {
                const float share = static_cast<float>(gap - before) /
                                    static_cast<float>(std::max(after - before, 1));
                rows.set(row, gap,
                         rows.at(row, before) +
                             share * (rows.at(row, after) - rows.at(row, before)));
            }
        }
    }
}

} // namespace gr::kofdm
