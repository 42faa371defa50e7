// Algebra for setting models up, where speed does not matter.
#pragma once

#include <gnuradio/kofdm/table.h>

namespace gr::kofdm::dsp {

struct Eigenbasis {
    std::vector<double> values; ///< falling, and never negative
    Table vectors;              ///< one a column; real if the matrix was

    /// The leading `rank` vectors, each times the root of its value: B with B Bᴴ ≈ the matrix.
    Table factor(int rank) const;
};

/// Decomposes a covariance. One that is not Hermitian and positive semidefinite is refused by
/// `name`.
Eigenbasis eigenbasis(const Table& covariance, const char* name);

bool is_real(const Table& table);
Table product(const Table& a, const Table& b);
Table adjoint(const Table& table);
Table block_of(const Table& table, int first_row, int rows, int columns);

} // namespace gr::kofdm::dsp
