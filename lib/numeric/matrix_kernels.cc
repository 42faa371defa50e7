#include "numeric/simd.h"

#include "numeric/matrix_kernels.h"

#include <algorithm>
#include <array>
#include <limits>
#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/matrix_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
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
    if (out.rows == 1 ||
        (out.stride == out.columns && a.stride == out.columns && b.stride == out.columns)) {
        const auto body = [out = out.re, x, a = a.re, y, b = b.re](auto d, int at) HWY_ATTR {
            StoreU(MulAdd(Set(d, y), LoadU(d, b + at), Set(d, x) * LoadU(d, a + at)), d, out + at);
        };
        for_each_vector<Real>(0, out.rows * out.columns, body);
        return;
    }
    for_each_vector<Real>(0, out.columns, [out, x, a, y, b](auto d, int column) HWY_ATTR {
#pragma GCC unroll 4
        for (int row = 0; row < out.rows; ++row) {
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

/// A square of one or of four values a side.
template <typename Tag, typename Real>
HWY_INLINE void load_transposed(Tag d, const Real* corner, std::ptrdiff_t stride,
                                hn::Vec<Tag>* tile)
{
    constexpr int lanes = hn::MaxLanes(Tag{});
    for (int row = 0; row < lanes; ++row) {
        tile[row] = LoadU(d, corner + row * stride);
    }
#if HWY_TARGET != HWY_SCALAR
    if constexpr (lanes == 4) {
        const auto top_left = InterleaveLower(d, tile[0], tile[1]);
        const auto top_right = InterleaveUpper(d, tile[0], tile[1]);
        const auto bottom_left = InterleaveLower(d, tile[2], tile[3]);
        const auto bottom_right = InterleaveUpper(d, tile[2], tile[3]);
        tile[0] = ConcatLowerLower(d, bottom_left, top_left);
        tile[1] = ConcatUpperUpper(d, bottom_left, top_left);
        tile[2] = ConcatLowerLower(d, bottom_right, top_right);
        tile[3] = ConcatUpperUpper(d, bottom_right, top_right);
    }
#endif
}

/// Only the receiver's single precision is worth a transpose in registers.
template <typename Real>
using TileTag = hn::CappedTag<Real, std::is_same_v<Real, float> ? column_multiple : 1>;

template <typename Real>
void transpose(const MatrixView<Real>& result, const MatrixView<Real>& source, Real sign)
{
    const TileTag<Real> d;
    constexpr int lanes = hn::MaxLanes(d);
    const auto out = result;
    const auto in = source;
    hn::Vec<TileTag<Real>> tile[lanes];
    for (int row = 0; row < out.rows; row += lanes) {
        for (int other = 0; other < out.columns; other += lanes) {
            load_transposed(d, in.re_row(other) + row, in.stride, tile);
            for (int i = 0; i < lanes; ++i) {
                StoreU(Set(d, sign) * tile[i], d, out.re_row(row + i) + other);
            }
        }
    }
}

template <typename Real>
void symmetrize(const MatrixView<Real>& matrix, Real sign)
{
    const TileTag<Real> d;
    constexpr int lanes = hn::MaxLanes(d);
    const auto plane = matrix;
    const auto average = [&](Real* corner, const hn::Vec<TileTag<Real>>* mirrored) HWY_ATTR {
        for (int i = 0; i < lanes; ++i, corner += plane.stride) {
            StoreU(MulAdd(Set(d, sign), mirrored[i], LoadU(d, corner)) * Set(d, 0.5), d, corner);
        }
    };
    hn::Vec<TileTag<Real>> lower[lanes];
    hn::Vec<TileTag<Real>> upper[lanes];
    for (int row = 0; row < plane.rows; row += lanes) {
        for (int other = 0; other <= row; other += lanes) {
            load_transposed(d, plane.re_row(row) + other, plane.stride, lower);
            load_transposed(d, plane.re_row(other) + row, plane.stride, upper);
            average(plane.re_row(row) + other, upper);
            if (other < row) {
                average(plane.re_row(other) + row, lower);
            }
        }
    }
}

/// One tile of a product, `Height` rows by `Width` vectors, summed in registers. The vectors begin
/// `Pitch` columns apart, and may overlap.
template <int Height, int Width, std::ptrdiff_t Pitch, typename Tag, typename Real>
HWY_INLINE void multiply_tile(Tag d, const MatrixView<Real>& out, int row, int column,
                              const LeftFactor<Real>& a, const MatrixView<Real>& b, Real scale,
                              bool accumulate)
{
    hn::Vec<Tag> sums[Height * Width];
#pragma GCC unroll 8
    for (auto& sum : sums) {
        sum = Zero(d);
    }
    const Real* left = a.values + row * a.row_stride;
    const Real* right = b.re + column;
#pragma GCC unroll 2
    for (int inner = 0; inner < b.rows; ++inner, left += a.column_stride, right += b.stride) {
#pragma GCC unroll 8
        for (int i = 0; i < Height * Width; ++i) {
            sums[i] = MulAdd(Set(d, left[i / Width * a.row_stride]),
                             LoadU(d, right + i % Width * Pitch), sums[i]);
        }
    }
    Real* const corner = out.re_row(row) + column;
#pragma GCC unroll 8
    for (int i = 0; i < Height * Width; ++i) {
        const Real* target = corner + i / Width * out.stride + i % Width * Pitch;
        sums[i] =
            accumulate ? MulAdd(Set(d, scale), sums[i], LoadU(d, target)) : Set(d, scale) * sums[i];
    }
#pragma GCC unroll 8
    for (int i = 0; i < Height * Width; ++i) {
        StoreU(sums[i], d, corner + i / Width * out.stride + i % Width * Pitch);
    }
}

template <int Height, typename Real>
HWY_INLINE void multiply_rows(const MatrixView<Real>& out, int row, const LeftFactor<Real>& a,
                              const MatrixView<Real>& b, Real scale, bool accumulate)
{
    const hn::CappedTag<Real, 8> wide;
    constexpr int lanes = hn::MaxLanes(wide);
    int done = 0;
    // It takes eight sums to keep the multipliers busy.
    for (; Height == 2 && done + 4 * lanes <= out.columns; done += 4 * lanes) {
        multiply_tile<2, 4, lanes>(wide, out, row, done, a, b, scale, accumulate);
    }
    if (Height == 2 && out.columns - done == 3 * lanes) {
        multiply_tile<2, 3, lanes>(wide, out, row, done, a, b, scale, accumulate);
        return;
    }
    for (; done + 2 * lanes <= out.columns; done += 2 * lanes) {
        multiply_tile<Height, 2, lanes>(wide, out, row, done, a, b, scale, accumulate);
    }
    if (lanes > column_multiple && out.columns - done == lanes + column_multiple) {
        multiply_tile<Height, 2, column_multiple>(wide, out, row, done, a, b, scale, accumulate);
        return;
    }
    for_each_vector<Real>(done, out.columns, [&](auto d, int column) HWY_ATTR {
        multiply_tile<Height, 1, 0>(d, out, row, column, a, b, scale, accumulate);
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

/// The same steps on a real matrix whose rows fit two vectors, in a copy that has whole ones.
template <typename Real>
HWY_INLINE void invert_small(const MatrixView<Real> matrix)
{
    const hn::CappedTag<Real, 8> d;
    constexpr int lanes = hn::MaxLanes(d);
    HWY_ALIGN Real values[2 * lanes][2 * lanes];
    for (int row = 0; row < matrix.rows; ++row) {
        Store(Zero(d), d, values[row] + lanes);
        for_each_vector<Real>(0, matrix.columns, [&](auto part, int column) HWY_ATTR {
            StoreU(LoadU(part, matrix.re_row(row) + column), part, values[row] + column);
        });
    }
    for (int pivot = 0; pivot < matrix.rows; ++pivot) {
        const auto inverse =
            Set(d, 1 / std::max(values[pivot][pivot], std::numeric_limits<Real>::min()));
        const auto in_left = Iota(d, 0) == Set(d, static_cast<Real>(pivot));
        const auto in_right = Iota(d, lanes) == Set(d, static_cast<Real>(pivot));
        const auto left = IfThenElse(in_left, Set(d, 1), Load(d, values[pivot])) * inverse;
        const auto right =
            IfThenElse(in_right, Set(d, 1), Load(d, values[pivot] + lanes)) * inverse;
#pragma GCC unroll 4
        for (int row = 0; row < matrix.rows; ++row) {
            Real* first = values[row];
            const auto factor = Set(d, first[pivot]);
            Store(NegMulAdd(factor, left, IfThenZeroElse(in_left, Load(d, first))), d, first);
            Store(NegMulAdd(factor, right, IfThenZeroElse(in_right, Load(d, first + lanes))), d,
                  first + lanes);
        }
        Store(left, d, values[pivot]);
        Store(right, d, values[pivot] + lanes);
    }
    for_each_vector<Real>(0, matrix.columns, [&](auto part, int column) HWY_ATTR {
        for (int row = 0; row < matrix.rows; ++row) {
            StoreU(LoadU(part, values[row] + column), part, matrix.re_row(row) + column);
        }
    });
}

template <typename Real>
void invert(const MatrixView<Real>& matrix)
{
    if constexpr (hn::MaxLanes(hn::CappedTag<Real, 8>{}) == 8) {
        if (!matrix.im && matrix.rows >= 8 && matrix.rows <= 16) {
            invert_small(matrix);
            return;
        }
    }
    for (int pivot = 0; pivot < matrix.rows; ++pivot) {
        if (matrix.im) {
            eliminate<true>(matrix, pivot);
        } else {
            eliminate<false>(matrix, pivot);
        }
    }
}

template <typename Real>
constexpr MatrixKernels<Real> kernels{blend<Real>,     mix_halves<Real>,    mix_quarters<Real>,
                                      multiply<Real>,  scale_columns<Real>, add_column_dots<Real>,
                                      transpose<Real>, symmetrize<Real>,    invert<Real>};

const MatrixKernels<float>* single_kernels()
{
    return &kernels<float>;
}

const MatrixKernels<double>* double_kernels()
{
    return &kernels<double>;
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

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

} // namespace gr::kofdm
#endif
