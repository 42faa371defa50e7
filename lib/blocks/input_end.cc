#include "blocks/input_end.h"

#include "numeric/types.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::kofdm {

/// The samples that are left, if the port's source has ended.
std::optional<int> InputEnd::left_of_ended(int port) const
{
    const auto reader = d_block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() ? std::optional(reader->items_available()) : std::nullopt;
}

void InputEnd::forecast(gr_vector_int& required) const
{
    for (int port = 0; port < count_of(required); ++port) {
        required[port] = left_of_ended(port) ? 1 : d_held + 1;
    }
}

InputEnd::Piece InputEnd::next(const gr_vector_int& available,
                               const gr_vector_const_void_star& inputs, int most) const
{
    const int waiting = *std::min_element(available.begin(), available.end());
    Piece piece{.ports = inputs.size(),
                .first = d_block.nitems_read(0) + d_held,
                .count = std::min(waiting - d_held, most)};
    for (int port = 0; port < count_of(inputs); ++port) {
        piece.rows[port] = static_cast<const Sample*>(inputs[port]) + d_held;
        piece.is_last = piece.is_last || left_of_ended(port) == d_held + piece.count;
    }
    return piece;
}

int InputEnd::consume(const Piece& piece, bool awaits_end)
{
    const int seen = d_held + piece.count;
    d_held = awaits_end && !piece.is_last ? 1 : 0;
    d_block.consume_each(seen - d_held);
    return seen - d_held;
}

} // namespace gr::kofdm
