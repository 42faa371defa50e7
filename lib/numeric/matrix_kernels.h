#pragma once

#include "numeric/matrix.h"

namespace gr::kofdm {

/// The left factor of a product. It is read value by value, so a transpose only swaps the strides.
template <typename Real>
struct LeftFactor {
    const Real* values;
    std::ptrdiff_t row_stride;
    std::ptrdiff_t column_stride;
};

/// The vector code under `Algebra`. All but `invert` see one real plane at a time.
template <typename Real>
struct MatrixKernels {
    using View = MatrixView<Real>;

    void (*blend)(const View& out, Real x, const View& a, Real y, const View& b);
    void (*mix_halves)(const View& out, const View& in, const Mixing<Real>& f);
    void (*mix_quarters)(const View& out, const View& in, const Mixing<Real>& f);
    void (*multiply)(const View& out, const LeftFactor<Real>& a, const View& b, Real scale,
                     bool accumulate);
    void (*scale_columns)(const View& out, const View& in, const Real* weights);
    void (*add_column_dots)(Real* out, const View& a, const View& b);
    void (*transpose)(const View& out, const View& in, Real sign);
    void (*symmetrize)(const View& matrix, Real sign);
    void (*invert)(const View& matrix);

    /// The kernels of the best instruction set that this processor has. They are chosen once, as
    /// choosing takes as long as a small matrix does.
    static const MatrixKernels& best() { return *chosen; }
    static inline const MatrixKernels* chosen = nullptr;
};

/// It is called at the start, and must be again when the instruction set is changed.
void choose_matrix_kernels();

} // namespace gr::kofdm
