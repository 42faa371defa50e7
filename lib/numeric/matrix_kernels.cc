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

template <typename Real>
using WideTag = hn::CappedTag<Real, most_lanes>;

/// Calls `body(tag, column)` on whole vectors, then on narrower ones for the rest.
template <typename Real, int Lanes = hn::MaxLanes(WideTag<Real>{}), typename Body>
HWY_INLINE void for_each_vector(int first, int columns, const Body& body)
{
    for (; first + Lanes <= columns; first += Lanes) {
        body(hn::CappedTag<Real, Lanes>{}, first);
    }
    if constexpr (Lanes > column_multiple) {
        for_each_vector<Real, Lanes / 2>(first, columns, body);
    }
}

/// A vector of which only the first `Used` lanes are read and written.
template <int Used, typename Tag>
HWY_INLINE hn::Vec<Tag> load_first(Tag d, const hn::TFromD<Tag>* values)
{
    if constexpr (Used == hn::MaxLanes(Tag{})) {
        return LoadU(d, values);
    } else {
        return MaskedLoad(FirstN(d, Used), d, values);
    }
}

template <int Used, typename Tag>
HWY_INLINE void store_first(hn::Vec<Tag> vector, Tag d, hn::TFromD<Tag>* values)
{
    if constexpr (Used == hn::MaxLanes(Tag{})) {
        StoreU(vector, d, values);
    } else {
        BlendedStore(vector, FirstN(d, Used), d, values);
    }
}

/// The usual rank. Where a vector has 16 lanes, masks cost nothing.
constexpr int usual_rank = 12;
template <typename Real>
constexpr bool masks_usual_rank = hn::MaxLanes(WideTag<Real>{}) > usual_rank;

/// Calls `body(tag, used lanes, column)`, for work that runs down the rows.
template <typename Real, typename Body>
HWY_INLINE void for_each_band(int columns, const Body& body)
{
    if constexpr (masks_usual_rank<Real>) {
        if (columns == usual_rank) {
            body(WideTag<Real>{}, std::integral_constant<int, usual_rank>{}, 0);
            return;
        }
    }
    for_each_vector<Real>(0, columns, [&](auto d, int column) HWY_ATTR {
        body(d, std::integral_constant<int, hn::MaxLanes(decltype(d){})>{}, column);
    });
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
    for_each_band<Real>(out.columns, [out, x, a, y, b](auto d, auto used, int column) HWY_ATTR {
#pragma GCC unroll 4
        for (int row = 0; row < out.rows; ++row) {
            const auto first = Set(d, x) * load_first<used>(d, a.re_row(row) + column);
            store_first<used>(MulAdd(Set(d, y), load_first<used>(d, b.re_row(row) + column), first),
                              d, out.re_row(row) + column);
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
    for_each_band<Real>(half, [out, in, f, half](auto d, auto used, int column) HWY_ATTR {
        for (int row = 0; row < half; ++row) {
            auto top_left = load_first<used>(d, in.re_row(row) + column);
            auto top_right = load_first<used>(d, in.re_row(row) + column + half);
            auto bottom_left = load_first<used>(d, in.re_row(row + half) + column);
            auto bottom_right = load_first<used>(d, in.re_row(row + half) + column + half);
            mix_pair(d, f, top_left, top_right);
            mix_pair(d, f, bottom_left, bottom_right);
            mix_pair(d, f, top_left, bottom_left);
            mix_pair(d, f, top_right, bottom_right);
            store_first<used>(top_left, d, out.re_row(row) + column);
            store_first<used>(top_right, d, out.re_row(row) + column + half);
            store_first<used>(bottom_left, d, out.re_row(row + half) + column);
            store_first<used>(bottom_right, d, out.re_row(row + half) + column + half);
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

/// The operands of `multiply`, by value, or the compiler would reload them after every store.
template <typename Real>
struct Product {
    MatrixView<Real> out;
    LeftFactor<Real> a;
    MatrixView<Real> b;
    Real scale;
    bool accumulate;
};

/// One tile of a product, `Height` rows by `Width` vectors, summed in registers. The vectors begin
/// `Pitch` columns apart, and may overlap.
template <int Height, int Width, std::ptrdiff_t Pitch, typename Tag, int Used = hn::MaxLanes(Tag{}),
          typename Real>
HWY_INLINE void multiply_tile(Tag d, const Product<Real>& product, int row, int column)
{
    const auto& [out, a, b, scale, accumulate] = product;
    // It takes eight sums to keep the multipliers busy, so a small tile has several of each.
    constexpr int size = Height * Width;
    constexpr int turns = size <= 2 ? 4 : size <= 4 ? 2 : 1;
    hn::Vec<Tag> sums[turns * size];
#pragma GCC unroll 16
    for (auto& sum : sums) {
        sum = Zero(d);
    }
    const Real* left = a.values + row * a.row_stride;
    const Real* right = b.re + column;
    const auto add_row = [&, a = a, b = b](hn::Vec<Tag>* own) HWY_ATTR {
#pragma GCC unroll 16
        for (int i = 0; i < size; ++i) {
            own[i] = MulAdd(Set(d, left[i / Width * a.row_stride]),
                            load_first<Used>(d, right + i % Width * Pitch), own[i]);
        }
        left += a.column_stride;
        right += b.stride;
    };
    for (int inner = b.rows / turns; inner > 0; --inner) {
#pragma GCC unroll 4
        for (int turn = 0; turn < turns; ++turn) {
            add_row(sums + turn * size);
        }
    }
    for (int inner = b.rows % turns; inner > 0; --inner) {
        add_row(sums);
    }
#pragma GCC unroll 16
    for (int i = size; i < turns * size; ++i) {
        sums[i % size] += sums[i];
    }
    Real* const corner = out.re_row(row) + column;
#pragma GCC unroll 16
    for (int i = 0; i < size; ++i) {
        const Real* target = corner + i / Width * out.stride + i % Width * Pitch;
        sums[i] = accumulate ? MulAdd(Set(d, scale), sums[i], load_first<Used>(d, target))
                             : Set(d, scale) * sums[i];
    }
#pragma GCC unroll 16
    for (int i = 0; i < size; ++i) {
        store_first<Used>(sums[i], d, corner + i / Width * out.stride + i % Width * Pitch);
    }
}

template <int Height, int Lanes, typename Real>
HWY_INLINE void multiply_rows(const Product<Real>& product, int row, int done)
{
    const hn::CappedTag<Real, Lanes> d;
    const int columns = product.out.columns;
    if constexpr (Lanes == hn::MaxLanes(WideTag<Real>{})) {
        for (; Height == 2 && done + 4 * Lanes <= columns; done += 4 * Lanes) {
            multiply_tile<2, 4, Lanes>(d, product, row, done);
        }
        for (; done + 2 * Lanes <= columns; done += 2 * Lanes) {
            multiply_tile<Height, 2, Lanes>(d, product, row, done);
        }
    }
    if constexpr (Lanes > usual_rank) {
        if (columns - done == usual_rank) {
            multiply_tile<Height, 1, 0, WideTag<Real>, usual_rank>(d, product, row, done);
            return;
        }
    }
    if (Lanes == 2 * column_multiple && columns - done == 3 * column_multiple) {
        multiply_tile<Height, 2, column_multiple>(d, product, row, done);
        return;
    }
    if (done + Lanes <= columns) {
        multiply_tile<Height, 1, 0>(d, product, row, done);
        done += Lanes;
    }
    if constexpr (Lanes > column_multiple) {
        multiply_rows<Height, Lanes / 2>(product, row, done);
    }
}

template <typename Real>
void multiply(const MatrixView<Real>& out, const LeftFactor<Real>& a, const MatrixView<Real>& b,
              Real scale, bool accumulate)
{
    constexpr int lanes = hn::MaxLanes(WideTag<Real>{});
    const Product<Real> product{out, a, b, scale, accumulate};
    const int rows = out.rows;
    int row = 0;
    if constexpr (masks_usual_rank<Real>) {
        for (; out.columns == usual_rank && row + usual_rank <= rows; row += usual_rank) {
            multiply_tile<usual_rank, 1, 0, WideTag<Real>, usual_rank>({}, product, row, 0);
        }
    }
    for (; row + 4 <= rows; row += 4) {
        multiply_rows<4, lanes>(product, row, 0);
    }
    for (; row + 2 <= rows; row += 2) {
        multiply_rows<2, lanes>(product, row, 0);
    }
    for (; row < rows; ++row) {
        multiply_rows<1, lanes>(product, row, 0);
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

#if HWY_TARGET <= HWY_AVX3
/// And on one whose rows each fit a register. They move up by one with each step, so that the
/// pivot's is always the first.
template <int Size>
HWY_INLINE void invert_in_registers(const MatrixView<float> matrix)
{
    const hn::CappedTag<float, Size <= 8 ? 8 : 16> d;
    const hn::RebindToSigned<decltype(d)> integers;
    hn::Vec<decltype(d)> rows[Size];
#pragma GCC unroll 16
    for (int row = 0; row < Size; ++row) {
        rows[row] = load_first<Size>(d, matrix.re_row(row));
    }
    for (int pivot = 0; pivot < Size; ++pivot) {
        const auto column = IndicesFromVec(d, Set(integers, pivot));
        const auto in_pivot = RebindMask(d, Iota(integers, 0) == Set(integers, pivot));
        const auto size =
            Max(TableLookupLanes(rows[0], column), Set(d, std::numeric_limits<float>::min()));
        const auto scaled = IfThenElse(in_pivot, Set(d, 1), rows[0]) / size;
#pragma GCC unroll 16
        for (int row = 1; row < Size; ++row) {
            rows[row - 1] = NegMulAdd(TableLookupLanes(rows[row], column), scaled,
                                      IfThenZeroElse(in_pivot, rows[row]));
        }
        rows[Size - 1] = scaled;
    }
#pragma GCC unroll 16
    for (int row = 0; row < Size; ++row) {
        store_first<Size>(rows[row], d, matrix.re_row(row));
    }
}
#endif

template <typename Real>
void invert(const MatrixView<Real>& matrix)
{
#if HWY_TARGET <= HWY_AVX3
    if constexpr (std::is_same_v<Real, float>) {
        switch (matrix.im ? 0 : matrix.rows) {
        case 4:
            return invert_in_registers<4>(matrix);
        case 8:
            return invert_in_registers<8>(matrix);
        case 12:
            return invert_in_registers<12>(matrix);
        case 16:
            return invert_in_registers<16>(matrix);
        default:
            break;
        }
    }
#endif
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

void choose_matrix_kernels()
{
    MatrixKernels<float>::chosen = HWY_DYNAMIC_DISPATCH(single_kernels)();
    MatrixKernels<double>::chosen = HWY_DYNAMIC_DISPATCH(double_kernels)();
}

} // namespace gr::kofdm
#endif
