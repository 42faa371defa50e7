#pragma once

#include "modem/grid.h"

namespace gr::kofdm {

/// What is believed about one step, apart from that step's own subcarriers.
struct Belief {
    Rows mean;     ///< [link]: the channel
    Rows variance; ///< one row, for every link
    Rows noise;    ///< one row
};

/// Decodes the space-time code and combines the antennas. `symbols` gets a row for each symbol, and
/// `precision` one row: the inverse variance of their error, 0 where the channel is 0.
void equalize(const Grid& step, const Belief& belief, const Rows& symbols, const Rows& precision);

} // namespace gr::kofdm
