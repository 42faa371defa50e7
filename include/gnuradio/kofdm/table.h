#pragma once

#include <complex>
#include <vector>

namespace gr::kofdm {

/// A row-major complex matrix that describes a model or a code.
struct Table {
    int rows = 0;
    int columns = 0;
    std::vector<std::complex<double>> values;

    Table() = default;
    Table(int row_count, int column_count)
        : rows(row_count), columns(column_count),
          values(static_cast<std::size_t>(row_count) * column_count)
    {
    }

    bool empty() const { return values.empty(); }
    std::complex<double>& operator()(int row, int column) { return values[row * columns + column]; }
    std::complex<double> operator()(int row, int column) const
    {
        return values[row * columns + column];
    }
};

} // namespace gr::kofdm
