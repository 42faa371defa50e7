#include "dsp/subspace.h"

#include "dsp/require.h"
#include "dsp/smoother.h"
#include "dsp/table_algebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm::dsp {
namespace {

using Math = Algebra<float>;

/// A vector is kept if it holds this share of one tone's noise, summed over all tones.
constexpr double least_vector_snr = 0.3;
constexpr double highest_snr = 1e6;

} // namespace

Subspace::Subspace(const Table& factor)
{
    // Bᴴ B has the same eigenvalues, and stays small however many tones there are.
    const auto gram = eigenbasis(product(adjoint(factor), factor), "the channel's covariance");
    const double power = std::accumulate(gram.values.begin(), gram.values.end(), 0.0) / factor.rows;
    require(power > 0, "the channel's covariance must not be zero");
    int rank = 0;
    while (rank < factor.columns && gram.values[rank] * highest_snr > least_vector_snr * power) {
        ++rank;
    }
    d_basis = product(factor, block_of(gram.vectors, 0, factor.columns, rank));

    const Field field = is_real(d_basis) ? Field::real : Field::complex;
    d_values.resize(round_up(rank, column_multiple));
    d_scratch.resize(d_values.size());
    d_analysis.reset(padded_tones(factor.rows), count_of(d_values), field);
    d_synthesis.reset(d_analysis.columns, d_analysis.rows, field);
    for (int vector = 0; vector < rank; ++vector) {
        d_values[vector] = static_cast<float>(gram.values[vector] / power);
        for (int tone = 0; tone < factor.rows; ++tone) {
            Complex& value = d_basis(tone, vector);
            d_synthesis.set(vector, tone, Sample(value / std::sqrt(gram.values[vector])));
            value /= std::sqrt(power);
        }
    }
    Math::copy_adjoint(d_analysis, d_synthesis);
}

int Subspace::rank_at(double snr) const
{
    const auto matter = std::count_if(d_values.begin(), d_values.end(), [snr](float value) {
        return value * snr > least_vector_snr;
    });
    return round_up(std::max(1, static_cast<int>(matter)), column_multiple);
}

Table Subspace::basis(double snr) const
{
    return block_of(d_basis, 0, d_basis.rows, std::min({rank_at(snr), d_basis.columns, max_rank}));
}

Subspace::Fit Subspace::fit(const Rows& estimate, float power, float noise)
{
    const int rank = rank_at(power / noise);
    d_coefficients.reset(estimate.rows, rank, Field::complex);
    Math::multiply(d_coefficients, estimate, d_analysis.column_range(0, rank));
    Math::dot_columns(d_scratch.data(), d_coefficients, d_coefficients);

    Fit result;
    double log_determinant = 0;
    double determinant = 1;
    for (int vector = 0; vector < rank; ++vector) {
        const float snr = d_values[vector] * power / noise;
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
    const float dimensions = fit(estimate, power, noise).dimensions;
    Math::scale_columns(d_coefficients, d_coefficients, d_scratch.data());
    Math::multiply(estimate, d_coefficients, d_synthesis.row_range(0, d_coefficients.columns));
    return noise * dimensions / static_cast<float>(d_basis.rows);
}

} // namespace gr::kofdm::dsp
