// Small dense matrices for the per-symbol algebra, with real and imaginary parts in separate
// planes. A real matrix has no imaginary plane, and its products cost a quarter as much.
#pragma once

#include "numeric/types.h"

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

namespace gr::kofdm {

/// The columns of every operand come in whole multiples of this.
constexpr int column_multiple = 4;

/// Floats in the widest vector that a kernel takes.
constexpr int most_lanes = 16;

/// Rows of subcarriers are padded with zeros to whole vectors.
constexpr int padded_size(int values)
{
    return round_up(values, most_lanes);
}

enum class Domain : bool { real, complex };

/// Like a span, a view does not own its values and does not pass its constness on to them.
template <typename Real>
struct MatrixView {
    Real* re = nullptr;
    Real* im = nullptr; ///< null in a real matrix
    int rows = 0;
    int columns = 0;
    std::ptrdiff_t stride = 0;

    bool empty() const { return rows == 0; }
    Domain domain() const { return im ? Domain::complex : Domain::real; }
    Real* re_row(int row) const { return re + row * stride; }
    Real* im_row(int row) const { return im + row * stride; }

    MatrixView block(int row, int column, int row_count, int column_count) const
    {
        const auto offset = row * stride + column;
        return {re + offset, im ? im + offset : nullptr, row_count, column_count, stride};
    }
    MatrixView row_range(int first, int count) const { return block(first, 0, count, columns); }
    MatrixView column_range(int first, int count) const { return block(0, first, rows, count); }

    /// The `index`th group of `height` rows. An empty view has only empty groups.
    MatrixView group(int index, int height = 1) const
    {
        return empty() ? *this : row_range(index * height, height);
    }

    /// The same values with every `count` rows joined into one. The rows must be contiguous.
    MatrixView joined(int count) const
    {
        return {re, im, rows / count, columns * count, stride * count};
    }

    std::complex<Real> at(int row, int column) const
    {
        return {re_row(row)[column], im ? im_row(row)[column] : Real{0}};
    }
    void set(int row, int column, std::complex<Real> value) const
    {
        re_row(row)[column] = value.real();
        if (im) {
            im_row(row)[column] = value.imag();
        }
    }
};

template <typename Real>
class Matrix : public MatrixView<Real> {
public:
    Matrix() = default;
    Matrix(int rows, int columns, Domain domain) { reset(rows, columns, domain); }
    Matrix(const Matrix&) = delete;
    Matrix& operator=(const Matrix&) = delete;
    Matrix(Matrix&&) noexcept = default;
    Matrix& operator=(Matrix&&) noexcept = default;
    ~Matrix() = default;

    /// Takes a new shape, all zero.
    void reset(int rows, int columns, Domain domain)
    {
        d_values.clear();
        reshape(rows, columns, domain);
    }

    /// The same with any values. Storage is kept, so a steady stream of frames allocates nothing.
    void reshape(int rows, int columns, Domain domain)
    {
        const auto plane = static_cast<std::size_t>(rows) * columns;
        const bool complex = domain == Domain::complex;
        const std::size_t count = complex ? 2 * plane : plane;
        d_values.resize(std::max(d_values.size(), count + cache_line / sizeof(Real)));
        void* start = d_values.data();
        std::size_t room = d_values.size() * sizeof(Real);
        auto* first = static_cast<Real*>(std::align(cache_line, count * sizeof(Real), start, room));
        MatrixView<Real>::operator=(
            {first, complex ? first + plane : nullptr, rows, columns, columns});
    }

private:
    /// A vector that lies across two of these takes twice as long to load or store.
    static constexpr std::size_t cache_line = 64;

    std::vector<Real> d_values;
};

using Rows = MatrixView<float>;

enum class Left : bool { plain, adjoint };

/// A 2 × 2 matrix f, row by row, that stands for F = f ⊗ I.
template <typename Real>
using Mixing = std::array<Real, 4>;

/// Vectorised operations. A result is complex if an operand is. A product cannot work in place.
template <typename Real>
struct Algebra {
    using View = MatrixView<Real>;

    static void clear(const View& out);
    static void copy(const View& out, const View& in);
    static void copy_adjoint(const View& out, const View& in);

    /// out = x a + y b, all of one domain
    static void blend(const View& out, Real x, const View& a, Real y, const View& b);
    static void add(const View& out, const View& in, Real scale = 1)
    {
        blend(out, 1, out, scale, in);
    }

    /// out = in Fᵀ, and out = F in Fᵀ. Both may work in place.
    static void mix_halves(const View& out, const View& in, const Mixing<Real>& f);
    static void mix_quarters(const View& out, const View& in, const Mixing<Real>& f);

    /// out = scale a b, or scale aᴴ b
    static void multiply(const View& out, const View& a, const View& b, Left left = Left::plain,
                         Real scale = 1);
    static void multiply_add(const View& out, const View& a, const View& b, Left left = Left::plain,
                             Real scale = 1);

    /// out = in diag(weights)
    static void scale_columns(const View& out, const View& in, const Real* weights);

    /// out[k] = Re Σᵢ conj(a[i, k]) b[i, k]
    static void dot_columns(Real* out, const View& a, const View& b);

    /// Inverts a positive definite matrix in place.
    static void invert(const View& matrix);

    /// Removes the skew part that rounding leaves in a Hermitian matrix.
    static void symmetrize(const View& matrix);
};

/// The largest matrix that `invert` takes.
constexpr int max_rank = 256;

} // namespace gr::kofdm
