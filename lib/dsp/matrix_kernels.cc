#include "dsp/simd.h"

#include "dsp/matrix_kernels.h"

#include <algorithm>
#include <array>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/matrix_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::dsp::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Calls `body(tag, column)` on whole vectors, then on narrow ones for the rest.
template <typename Real, typename Body>
HWY_INLINE void for_each_vector(int first, int columns, const Body& body)
{
    const hn::CappedTag<Real, 8> wide;
    const hn::CappedTag<Real, column_multiple> narrow;
    constexpr int wide_lanes = hn::MaxLanes(wide);
    constexpr int narrow_lanes = hn::MaxLanes(narrow);
    int column = first;
    for (; column + wide_lanes <= columns; column += wide_lanes) {
        body(wide, column);
    }
    for (; column < columns; column += narrow_lanes) {
        body(narrow, column);
    }
}

template <typename Real>
void blend(const MatrixView<Real>& out, Real x, const MatrixView<Real>& a, Real y,
           const MatrixView<Real>& b)
{
    // Matrices without gaps are one long row.
    const bool is_dense =
        out.stride == out.columns && a.stride == out.columns && b.stride == out.columns;
    const int rows = is_dense ? 1 : out.rows;
    const int columns = is_dense ? out.rows * out.columns : out.columns;
    for_each_vector<Real>(0, columns, [rows, out, x, a, y, b](auto d, int column) HWY_ATTR {
        for (int row = 0; row < rows; ++row) {
            const auto first = Set(d, x) * LoadU(d, a.re_row(row) + column);
            StoreU(MulAdd(Set(d, y), LoadU(d, b.re_row(row) + column), first), d,
                   out.re_row(row) + column);
        }
    });
}

template <typename Tag, typename Real>
HWY_INLINE void mix_pair(Tag d, const Mixing<Real>& f, hn::Vec<Tag>& first, hn::Vec<Tag>& second)
{
    const auto mixed = MulAdd(Set(d, f[0]), first, Set(d, f[1]) * second);
    second = MulAdd(Set(d, f[2]), first, Set(d, f[3]) * second);
    first = mixed;
}

template <typename Real>
void mix_halves(const MatrixView<Real>& out, const MatrixView<Real>& in, const Mixing<Real>& f)
{
    const int half = out.columns / 2;
    for_each_vector<Real>(0, half, [out, in, f, half](auto d, int column) HWY_ATTR {
        for (int row = 0; row < out.rows; ++row) {
            auto left = LoadU(d, in.re_row(row) + column);
            auto right = LoadU(d, in.re_row(row) + column + half);
            mix_pair(d, f, left, right);
            StoreU(left, d, out.re_row(row) + column);
            StoreU(right, d, out.re_row(row) + column + half);
        }
    });
}

template <typename Real>
void mix_quarters(const MatrixView<Real>& out, const MatrixView<Real>& in, const Mixing<Real>& f)
{
    const int half = out.columns / 2;
    for_each_vector<Real>(0, half, [out, in, f, half](auto d, int column) HWY_ATTR {
        for (int row = 0; row < half; ++row) {
            auto top_left = LoadU(d, in.re_row(row) + column);
            auto top_right = LoadU(d, in.re_row(row) + column + half);
            auto bottom_left = LoadU(d, in.re_row(row + half) + column);
            auto bottom_right = LoadU(d, in.re_row(row + half) + column + half);
            mix_pair(d, f, top_left, top_right);
            mix_pair(d, f, bottom_left, bottom_right);
            mix_pair(d, f, top_left, bottom_left);
            mix_pair(d, f, top_right, bottom_right);
            StoreU(top_left, d, out.re_row(row) + column);
            StoreU(top_right, d, out.re_row(row) + column + half);
            StoreU(bottom_left, d, out.re_row(row + half) + column);
            StoreU(bottom_right, d, out.re_row(row + half) + column + half);
        }
    });
}

/// One tile of a product, `Height` rows by `Width` vectors, summed in registers.
template <int Height, int Width, typename Tag, typename Real>
HWY_INLINE void multiply_tile(Tag d, const MatrixView<Real>& out, int row, int column,
                              const LeftFactor<Real>& a, const MatrixView<Real>& b, Real scale,
                              bool accumulate)
{
    constexpr std::ptrdiff_t lanes = hn::MaxLanes(Tag{});
    hn::Vec<Tag> sums[Height * Width];
#pragma GCC unroll 12
    for (auto& sum : sums) {
        sum = Zero(d);
    }
    const Real* left = a.values + row * a.row_stride;
    const Real* right = b.re + column;
    for (int inner = 0; inner < b.rows; ++inner, left += a.column_stride, right += b.stride) {
#pragma GCC unroll 12
        for (int i = 0; i < Height * Width; ++i) {
            sums[i] = MulAdd(Set(d, left[i / Width * a.row_stride]),
                             LoadU(d, right + i % Width * lanes), sums[i]);
        }
    }
#pragma GCC unroll 12
    for (int i = 0; i < Height * Width; ++i) {
        Real* target = out.re_row(row + i / Width) + column + i % Width * lanes;
        StoreU(MulAdd(Set(d, scale), sums[i], accumulate ? LoadU(d, target) : Zero(d)), d, target);
    }
}

template <int Height, typename Real>
HWY_INLINE void multiply_rows(const MatrixView<Real>& out, int row, const LeftFactor<Real>& a,
                              const MatrixView<Real>& b, Real scale, bool accumulate)
{
    const hn::CappedTag<Real, 8> wide;
    constexpr int pair = 2 * hn::MaxLanes(wide);
    int paired = 0;
    for (; paired + pair <= out.columns; paired += pair) {
        multiply_tile<Height, 2>(wide, out, row, paired, a, b, scale, accumulate);
    }
    const hn::CappedTag<Real, column_multiple> narrow;
    if (out.columns - paired == 3 * static_cast<int>(hn::MaxLanes(narrow))) {
        multiply_tile<Height, 3>(narrow, out, row, paired, a, b, scale, accumulate);
        return;
    }
    for_each_vector<Real>(paired, out.columns, [&](auto d, int column) HWY_ATTR {
        multiply_tile<Height, 1>(d, out, row, column, a, b, scale, accumulate);
    });
}

template <typename Real>
void multiply(const MatrixView<Real>& result, const LeftFactor<Real>& left,
              const MatrixView<Real>& right, Real scale, bool accumulate)
{
    // Local copies, or the compiler reloads the shapes after every vector store.
    const auto out = result;
    const auto a = left;
    const auto b = right;
    int row = 0;
    for (; row + 4 <= out.rows; row += 4) {
        multiply_rows<4>(out, row, a, b, scale, accumulate);
    }
    for (; row + 2 <= out.rows; row += 2) {
        multiply_rows<2>(out, row, a, b, scale, accumulate);
    }
    for (; row < out.rows; ++row) {
        multiply_rows<1>(out, row, a, b, scale, accumulate);
    }
}

template <typename Real>
void scale_columns(const MatrixView<Real>& out, const MatrixView<Real>& in, const Real* weights)
{
    for_each_vector<Real>(0, out.columns, [out, in, weights](auto d, int column) HWY_ATTR {
        const auto weight = LoadU(d, weights + column);
        for (int row = 0; row < out.rows; ++row) {
            StoreU(weight * LoadU(d, in.re_row(row) + column), d, out.re_row(row) + column);
        }
    });
}

template <typename Real>
void add_column_dots(Real* out, const MatrixView<Real>& a, const MatrixView<Real>& b)
{
    for_each_vector<Real>(0, a.columns, [&](auto d, int column) HWY_ATTR {
        auto sum = LoadU(d, out + column);
        for (int row = 0; row < a.rows; ++row) {
            sum = MulAdd(LoadU(d, a.re_row(row) + column), LoadU(d, b.re_row(row) + column), sum);
        }
        StoreU(sum, d, out + column);
    });
}

/// One step of Gauss-Jordan elimination in place. A positive definite matrix needs no row swaps.
template <bool IsComplex, typename Real>
HWY_INLINE void eliminate(const MatrixView<Real> matrix, int pivot)
{
    std::array<Real, max_rank> factor_re; // NOLINT(*-member-init): filled as far as it is read
    std::array<Real, max_rank> factor_im; // NOLINT(*-member-init)
    for (int row = 0; row < matrix.rows; ++row) {
        factor_re[row] = matrix.re_row(row)[pivot];
        if constexpr (IsComplex) {
            factor_im[row] = matrix.im_row(row)[pivot];
        }
    }
    const Real inverse = 1 / std::max(factor_re[pivot], std::numeric_limits<Real>::min());

    for_each_vector<Real>(0, matrix.columns, [&, matrix](auto d, int column) HWY_ATTR {
        // The pivot's column is replaced by that of the identity, where the inverse builds up.
        const auto in_pivot =
            Iota(d, static_cast<Real>(column)) == Set(d, static_cast<Real>(pivot));
        const auto load = [&](const Real* row)
                              HWY_ATTR { return IfThenZeroElse(in_pivot, LoadU(d, row + column)); };
        const auto pivot_re =
            IfThenElse(in_pivot, Set(d, 1), load(matrix.re_row(pivot))) * Set(d, inverse);
        const auto pivot_im = IsComplex ? load(matrix.im_row(pivot)) * Set(d, inverse) : Zero(d);
        for (int row = 0; row < matrix.rows; ++row) {
            auto re = NegMulAdd(Set(d, factor_re[row]), pivot_re, load(matrix.re_row(row)));
            if constexpr (IsComplex) {
                re = MulAdd(Set(d, factor_im[row]), pivot_im, re);
                auto im = NegMulAdd(Set(d, factor_re[row]), pivot_im, load(matrix.im_row(row)));
                im = NegMulAdd(Set(d, factor_im[row]), pivot_re, im);
                StoreU(im, d, matrix.im_row(row) + column);
            }
            StoreU(re, d, matrix.re_row(row) + column);
        }
        StoreU(pivot_re, d, matrix.re_row(pivot) + column);
        if constexpr (IsComplex) {
            StoreU(pivot_im, d, matrix.im_row(pivot) + column);
        }
    });
}

template <typename Real>
void invert(const MatrixView<Real>& matrix)
{
    for (int pivot = 0; pivot < matrix.rows; ++pivot) {
        if (matrix.im) {
            eliminate<true>(matrix, pivot);
        } else {
            eliminate<false>(matrix, pivot);
        }
    }
}

template <typename Real>
constexpr MatrixKernels<Real> kernels{blend<Real>,    mix_halves<Real>,    mix_quarters<Real>,
                                      multiply<Real>, scale_columns<Real>, add_column_dots<Real>,
                                      invert<Real>};

const MatrixKernels<float>* single_kernels()
{
    return &kernels<float>;
}

const MatrixKernels<double>* double_kernels()
{
    return &kernels<double>;
}

} // namespace
} // namespace gr::kofdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm::dsp {

HWY_EXPORT(single_kernels);
HWY_EXPORT(double_kernels);

template <>
const MatrixKernels<float>& MatrixKernels<float>::best()
{
    return *HWY_DYNAMIC_DISPATCH(single_kernels)();
}

template <>
const MatrixKernels<double>& MatrixKernels<double>::best()
{
    return *HWY_DYNAMIC_DISPATCH(double_kernels)();
}

} // namespace gr::kofdm::dsp
#endif
