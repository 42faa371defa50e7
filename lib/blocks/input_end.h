#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/link_config.h>

#include <array>
#include <optional>
#include <span>

namespace gr::kofdm {

/// Lets a block know its stream's last samples. The scheduler ends a block whose input has ended,
/// so the latest sample stays unconsumed, which buys one more call.
class InputEnd {
public:
    explicit InputEnd(gr::block& block) : d_block(block) {}

    /// The samples that the block has not seen.
    struct Piece {
        std::array<const void*, max_antennas> rows{};
        std::size_t ports = 0;
        std::uint64_t first = 0; ///< as the scheduler counts
        int count = 0;
        bool is_last = false;

        std::span<const void* const> antennas() const { return std::span(rows).first(ports); }
    };

    /// Every start, that of `unlock` too, finds the buffers empty.
    void restart() { d_held = 0; }
    void forecast(gr_vector_int& required) const;

    /// Up to `most` of them.
    Piece next(const gr_vector_int& available, const gr_vector_const_void_star& inputs,
               int most) const;

    /// Returns how many samples left the buffers. Unless the block `awaits_end`, all do.
    int consume(const Piece& piece, bool awaits_end = true);

private:
    std::optional<int> left_of_ended(int port) const;

    gr::block& d_block;
    int d_held = 0;
};

} // namespace gr::kofdm
