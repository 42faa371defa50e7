// The error vector magnitude (EVM) of equalised symbols.
#pragma once

#include "modem/constellation.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// The distance between two neighbouring points of a square constellation.
float point_spacing(const Constellation& constellation);

/// Of a square constellation, for one row of symbols.
void nearest_points(const Constellation& constellation, const Rows& symbols, const Rows& points);

/// One row of symbols, from a row of `bits` for each bit of a label.
void map_points(const Constellation& constellation, const std::uint8_t* bits, const Rows& symbols);

/// Takes rows of symbols with those that were sent, which are 0 where there was no data.
class EvmMeter {
public:
    void begin(int columns) { d_sums.reset(4, columns, Domain::real); }

    void add(const Rows& heard, const Rows& sent);
    /// Two rows that follow each other in time.
    void add_pair(const Rows& heard, const Rows& sent, const Rows& next_heard,
                  const Rows& next_sent);

    /// The mean squared error.
    float error() const { return mean(0); }

    /// The same if each pair may share a gain of its own. That forgives the slow errors of a held
    /// channel estimate, which an exact one would not have made.
    float error_without_gain() const;

private:
    float mean(int row) const;

    Matrix<float> d_sums; ///< for each column: errors and their count, then the same of pairs
};

} // namespace gr::kofdm
