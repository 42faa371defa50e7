// Algebra for setting models up, where speed does not matter.
#pragma once

#include "numeric/matrix.h"

#include <gnuradio/kofdm/table.h>

#include <algorithm>

namespace gr::kofdm {

struct Eigenbasis {
    std::vector<double> values; ///< falling, and never negative
    Table vectors;              ///< one a column; real if the matrix was

    /// The leading `rank` vectors, each times the root of its value: B with B Bᴴ ≈ the matrix.
    Table factor(int rank) const;
};

/// Decomposes a covariance. One that is not Hermitian and positive semidefinite is refused by
/// `name`.
Eigenbasis eigenbasis(const Table& covariance, const char* name);

/// What gives independent antenna pairs their correlation. An empty matrix stands for none.
Table kronecker_root(const Table& rx_correlation, int rx, const Table& tx_correlation, int tx);

/// The lower triangle L with L Lᴴ = a positive definite matrix.
Table cholesky(const Table& matrix);
/// X with A X = B.
Table solve(const Table& a, const Table& b);
Table identity(int size);

bool is_real(const Table& table);
Table product(const Table& a, const Table& b);
Table adjoint(const Table& table);
Table block_of(const Table& table, int first_row, int rows, int columns);

/// Writes the conjugate of `out.rows` rows of a table, from row `first` on.
template <typename Real>
void load_conjugate(const MatrixView<Real>& out, const Table& table, double scale = 1,
                    int first = 0)
{
    for (int row = 0; row < std::min(out.rows, table.rows); ++row) {
        for (int column = 0; column < table.columns; ++column) {
            out.set(row, column, std::complex<Real>(scale * std::conj(table(first + row, column))));
        }
    }
}

} // namespace gr::kofdm
