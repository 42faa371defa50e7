#include "numeric/matrix.h"

#include "numeric/matrix_kernels.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

// NOLINTNEXTLINE(*-throwing-static-initialization): it only asks the processor
[[maybe_unused]] const bool has_kernels = (choose_matrix_kernels(), true);

template <typename Real>
MatrixView<Real> imaginary_plane(const MatrixView<Real>& matrix)
{
    return {matrix.im, nullptr, matrix.rows, matrix.columns, matrix.stride};
}

/// The two planes of one complex row as two real rows, which halves the calls for a state.
template <typename Real>
MatrixView<Real> as_two_rows(const MatrixView<Real>& row)
{
    return {row.re, nullptr, 2, row.columns, row.im - row.re};
}

template <typename Real>
void clear_plane(const MatrixView<Real>& plane)
{
    for (int row = 0; row < plane.rows; ++row) {
        std::fill_n(plane.re_row(row), plane.columns, Real{0});
    }
}

/// A complex product as one real product for each pair of planes that exists.
template <typename Real>
void multiply_planes(const MatrixView<Real>& out, const MatrixView<Real>& a,
                     const MatrixView<Real>& b, Left left, Real scale, bool accumulate)
{
    const auto multiply = MatrixKernels<Real>::best().multiply;
    const bool adjoint = left == Left::adjoint;
    const LeftFactor<Real> a_re{a.re, adjoint ? 1 : a.stride, adjoint ? a.stride : 1};
    const LeftFactor<Real> a_im{a.im, a_re.row_stride, a_re.column_stride};
    const Real im_scale = adjoint ? -scale : scale;

    if (a.im && !b.im && out.rows == 1 && !adjoint) {
        multiply(as_two_rows(out), {a.re, a.im - a.re, 1}, b, scale, accumulate);
        return;
    }
    multiply(out, a_re, b, scale, accumulate);
    if (b.im) {
        multiply(imaginary_plane(out), a_re, imaginary_plane(b), scale, accumulate);
    }
    if (a.im) {
        multiply(imaginary_plane(out), a_im, b, im_scale, accumulate || b.im);
    }
    if (a.im && b.im) {
        multiply(out, a_im, imaginary_plane(b), -im_scale, true);
    }
}

} // namespace

template <typename Real>
void Algebra<Real>::clear(const View& out)
{
    clear_plane(out);
    if (out.im) {
        clear_plane(imaginary_plane(out));
    }
}

template <typename Real>
void Algebra<Real>::copy(const View& out, const View& in)
{
    blend(out, 1, in, 0, in);
}

template <typename Real>
void Algebra<Real>::copy_adjoint(const View& out, const View& in)
{
    const auto kernel = MatrixKernels<Real>::best().transpose;
    kernel(out, in, 1);
    if (out.im) {
        kernel(imaginary_plane(out), imaginary_plane(in), -1);
    }
}

template <typename Real>
void Algebra<Real>::blend(const View& out, Real x, const View& a, Real y, const View& b)
{
    const auto kernel = MatrixKernels<Real>::best().blend;
    if (out.im && out.rows == 1) {
        kernel(as_two_rows(out), x, as_two_rows(a), y, as_two_rows(b));
        return;
    }
    kernel(out, x, a, y, b);
    if (out.im) {
        kernel(imaginary_plane(out), x, imaginary_plane(a), y, imaginary_plane(b));
    }
}

template <typename Real>
void Algebra<Real>::mix_halves(const View& out, const View& in, const Mixing<Real>& f)
{
    const auto kernel = MatrixKernels<Real>::best().mix_halves;
    if (out.im && out.rows == 1) {
        kernel(as_two_rows(out), as_two_rows(in), f);
        return;
    }
    kernel(out, in, f);
    if (out.im) {
        kernel(imaginary_plane(out), imaginary_plane(in), f);
    }
}

template <typename Real>
void Algebra<Real>::mix_quarters(const View& out, const View& in, const Mixing<Real>& f)
{
    const auto kernel = MatrixKernels<Real>::best().mix_quarters;
    kernel(out, in, f);
    if (out.im) {
        kernel(imaginary_plane(out), imaginary_plane(in), f);
    }
}

template <typename Real>
void Algebra<Real>::multiply(const View& out, const View& a, const View& b, Left left, Real scale)
{
    multiply_planes(out, a, b, left, scale, false);
}

template <typename Real>
void Algebra<Real>::multiply_add(const View& out, const View& a, const View& b, Left left,
                                 Real scale)
{
    multiply_planes(out, a, b, left, scale, true);
}

template <typename Real>
void Algebra<Real>::scale_columns(const View& out, const View& in, const Real* weights)
{
    const auto kernel = MatrixKernels<Real>::best().scale_columns;
    kernel(out, in, weights);
    if (out.im) {
        kernel(imaginary_plane(out), imaginary_plane(in), weights);
    }
}

template <typename Real>
void Algebra<Real>::dot_columns(Real* out, const View& a, const View& b)
{
    const auto kernel = MatrixKernels<Real>::best().add_column_dots;
    std::fill_n(out, a.columns, Real{0});
    kernel(out, a, b);
    if (a.im && b.im) {
        kernel(out, imaginary_plane(a), imaginary_plane(b));
    }
}

template <typename Real>
void Algebra<Real>::invert(const View& matrix)
{
    MatrixKernels<Real>::best().invert(matrix);
}

template <typename Real>
void Algebra<Real>::symmetrize(const View& matrix)
{
    const auto kernel = MatrixKernels<Real>::best().symmetrize;
    kernel(matrix, 1);
    if (matrix.im) {
        kernel(imaginary_plane(matrix), -1);
    }
}

template struct Algebra<float>;
template struct Algebra<double>;

} // namespace gr::kofdm
