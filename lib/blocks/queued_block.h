#pragma once

#include "numeric/types.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <deque>
#include <span>

namespace gr::kofdm {

/// Tags on one item keep their order.
void sort_by_offset(std::vector<gr::tag_t>& tags);

/// `ports` streams whose items are `width` values.
template <typename Value = Sample>
gr::io_signature::sptr streams(int ports, int width = 1)
{
    return gr::io_signature::make(ports, ports, ports > 0 ? width * sizeof(Value) : 0);
}

/// A block that holds its output itself, so that a frame may be longer than any stream buffer.
/// All connected outputs advance together.
class QueuedBlock : virtual public gr::block {
public:
    void forecast(int room, gr_vector_int& required) override;

protected:
    QueuedBlock();

    /// On the first `count` items of the first input, in order.
    std::vector<gr::tag_t> sorted_tags(int count);

    /// Tags the item that will be appended after `items` others.
    void tag_ahead(std::size_t items, const pmt::pmt_t& key, const pmt::pmt_t& value);

    /// Tags the next item as the first of a frame, with a `kofdm_frame` tag unless that is nil.
    void begin_output(int length, const pmt::pmt_t& frame = pmt::PMT_NIL);

    template <typename Value>
    void append(int port, const std::vector<Value>& values)
    {
        const auto bytes = std::as_bytes(std::span(values));
        d_bytes[port].insert(d_bytes[port].end(), bytes.begin(), bytes.end());
    }

    /// Queues a whole frame for each port, each followed by `gap` zeros that count as its own.
    void append_frames(std::vector<Samples> frames, int gap);

    /// Queues samples for each port, and zeros up to `length`.
    void append_padded(std::vector<Samples> ports, int length);

    int queued() const;

    /// Moves what fits to the outputs, and returns how many items that was.
    int drain(int room, gr_vector_void_star& outputs);

private:
    std::vector<std::vector<std::byte>> d_bytes;
    std::vector<std::size_t> d_item_sizes;
    std::size_t d_drained = 0; ///< items at the front of `d_bytes`
    /// Items that have left. Tags are placed by this count, as every start resets the scheduler's.
    std::uint64_t d_emitted = 0;
    std::deque<gr::tag_t> d_tags;
};

/// Refuses a gap that is negative or would exhaust the memory.
int checked_gap(int gap);

} // namespace gr::kofdm
