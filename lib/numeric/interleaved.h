// Between padded, planar rows and the plain arrays that streams and NumPy hold.
#pragma once

#include "numeric/matrix.h"

namespace gr::kofdm {

/// Fills the first `width` values of every row from `values`, a row after another.
template <typename Real, typename Value>
void read_rows(const MatrixView<Real>& rows, const Value* values, int width)
{
    for (int row = 0; row < rows.rows; ++row) {
        for (int column = 0; column < width; ++column) {
            rows.set(row, column, *values++);
        }
    }
}

/// Appends the first `width` values of every row.
template <typename Real, typename Value>
void append_rows(std::vector<Value>& values, const MatrixView<Real>& rows, int width)
{
    for (int row = 0; row < rows.rows; ++row) {
        for (int column = 0; column < width; ++column) {
            if constexpr (std::is_floating_point_v<Value>) {
                values.push_back(rows.re_row(row)[column]);
            } else {
                values.push_back(rows.at(row, column));
            }
        }
    }
}

} // namespace gr::kofdm
