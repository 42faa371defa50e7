#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <span>

namespace gr::kofdm {

/// The parity checks of one of the twelve LDPC codes of IEEE 802.11, in square blocks.
/// A codeword is the message and then the parity.
struct LdpcMatrix {
    static constexpr int columns = 24;
    static constexpr int max_rows = 12;
    static constexpr int max_block = 81;

    static const LdpcMatrix& of(int length, CodeRate rate);

    /// Check i of a row takes bit (i + `shift`) mod `block` of this column.
    struct Block {
        int column;
        int shift;
    };

    int block = 0;                        ///< the standard's Z
    std::vector<std::vector<Block>> rows; ///< the blocks that are not empty, from left to right

    int message_columns() const { return columns - count_of(rows); }
    int parity_bits() const { return count_of(rows) * block; }

    /// A short message is filled with zeros.
    void encode(std::span<const std::uint8_t> message, std::span<std::uint8_t> parity) const;
};

} // namespace gr::kofdm
