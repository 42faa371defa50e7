#include "numeric/table_algebra.h"

#include "numeric/require.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace gr::kofdm {
namespace {

Eigen::MatrixXcd matrix_of(const Table& table)
{
    return Eigen::Map<const Eigen::MatrixXcd>(table.values.data(), table.columns, table.rows)
        .transpose();
}

Table table_of(const Eigen::MatrixXcd& matrix)
{
    Table table(static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()));
    Eigen::Map<Eigen::MatrixXcd>(table.values.data(), table.columns, table.rows) =
        matrix.transpose();
    return table;
}

Table correlation_root(const Table& correlation, int antennas, const char* name)
{
    if (correlation.empty()) {
        return identity(antennas);
    }
    require(correlation.rows == antennas, name, " must be ", antennas, " by ", antennas);
    return eigenbasis(correlation, name).factor(antennas);
}

template <typename Square>
Eigenbasis decompose(const Square& matrix, double tolerance, const char* name)
{
    const auto size = static_cast<int>(matrix.rows());
    const Eigen::SelfAdjointEigenSolver<Square> solver(matrix);
    require(solver.eigenvalues()(0) >= -tolerance, name,
            " must be positive semidefinite, but has the eigenvalue ", solver.eigenvalues()(0));

    Eigenbasis result{.values = {}, .vectors = Table(size, size)};
    for (int column = 0; column < size; ++column) {
        const int rising = size - 1 - column;
        result.values.push_back(std::max(solver.eigenvalues()(rising), 0.0));
        for (int row = 0; row < size; ++row) {
            result.vectors(row, column) = solver.eigenvectors()(row, rising);
        }
    }
    return result;
}

} // namespace

Table Eigenbasis::factor(int rank) const
{
    Table result(vectors.rows, rank);
    for (int column = 0; column < rank; ++column) {
        const double scale = std::sqrt(values[column]);
        for (int row = 0; row < vectors.rows; ++row) {
            result(row, column) = scale * vectors(row, column);
        }
    }
    return result;
}

Eigenbasis eigenbasis(const Table& covariance, const char* name)
{
    const int size = covariance.rows;
    require(size > 0 && covariance.columns == size, name, " must be a square matrix");
    const Eigen::MatrixXcd matrix = matrix_of(covariance);
    const double tolerance = 1e-7 * matrix.norm();
    require(matrix.allFinite() && (matrix - matrix.adjoint()).norm() <= tolerance, name,
            " must be finite and Hermitian");

    return is_real(covariance) ? decompose<Eigen::MatrixXd>(matrix.real(), tolerance, name)
                               : decompose(matrix, tolerance, name);
}

Table cholesky(const Table& matrix)
{
    return table_of(matrix_of(matrix).llt().matrixL());
}

Table solve(const Table& a, const Table& b)
{
    return table_of(matrix_of(a).partialPivLu().solve(matrix_of(b)));
}

Table identity(int size)
{
    return table_of(Eigen::MatrixXcd::Identity(size, size));
}

Table kronecker_root(const Table& rx_correlation, int rx, const Table& tx_correlation, int tx)
{
    const Table rx_root = correlation_root(rx_correlation, rx, "rx_correlation");
    const Table tx_root = correlation_root(tx_correlation, tx, "tx_correlation");
    Table root(rx * tx, rx * tx);
    for (int link = 0; link < root.rows; ++link) {
        for (int source = 0; source < root.columns; ++source) {
            root(link, source) = rx_root(link / tx, source / tx) * tx_root(link % tx, source % tx);
        }
    }
    return root;
}

Table product(const Table& a, const Table& b)
{
    Table result(a.rows, b.columns);
    for (int row = 0; row < a.rows; ++row) {
        for (int inner = 0; inner < a.columns; ++inner) {
            for (int column = 0; column < b.columns; ++column) {
                result(row, column) += a(row, inner) * b(inner, column);
            }
        }
    }
    return result;
}

Table adjoint(const Table& table)
{
    Table result(table.columns, table.rows);
    for (int i = 0; i < table.rows; ++i) {
        for (int j = 0; j < table.columns; ++j) {
            result(j, i) = std::conj(table(i, j));
        }
    }
    return result;
}

Table block_of(const Table& table, int first_row, int rows, int columns)
{
    Table result(rows, columns);
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) {
            result(row, column) = table(first_row + row, column);
        }
    }
    return result;
}

bool is_real(const Table& table)
{
    return std::all_of(table.values.begin(), table.values.end(),
                       [](std::complex<double> value) { return value.imag() == 0; });
}

} // namespace gr::kofdm
