#include "blocks/queued_block.h"

#include "blocks/messages.h"
#include "numeric/require.h"

#include <algorithm>
#include <cstring>

namespace gr::kofdm {

QueuedBlock::QueuedBlock() : d_bytes(output_signature()->max_streams())
{
    set_tag_propagation_policy(TPP_DONT);
    for (int port = 0; port < count_of(d_bytes); ++port) {
        d_item_sizes.push_back(output_signature()->sizeof_stream_item(port));
    }
}

void QueuedBlock::forecast(int /*room*/, gr_vector_int& required)
{
    // Asking for nothing keeps the block alive after its source has ended.
    std::fill(required.begin(), required.end(), queued() > 0 ? 0 : 1);
}

/// By insertion, as they are mostly in order already.
void sort_by_offset(std::vector<gr::tag_t>& tags)
{
    for (auto next = tags.begin(); next != tags.end(); ++next) {
        std::rotate(std::upper_bound(tags.begin(), next, *next, gr::tag_t::offset_compare), next,
                    next + 1);
    }
}

std::vector<gr::tag_t> QueuedBlock::sorted_tags(int count)
{
    std::vector<gr::tag_t> tags;
    get_tags_in_window(tags, 0, 0, count);
    sort_by_offset(tags);
    return tags;
}

void QueuedBlock::tag_ahead(std::size_t items, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    gr::tag_t& tag = d_tags.emplace_back();
    tag.offset = d_emitted + queued() + items;
    tag.key = key;
    tag.value = value;
}

void QueuedBlock::begin_output(int length, const pmt::pmt_t& frame)
{
    tag_ahead(0, length_key(), pmt::from_long(length));
    if (!pmt::is_null(frame)) {
        tag_ahead(0, frame_key(), frame);
    }
}

void QueuedBlock::append_frames(std::vector<Samples> frames, int gap)
{
    const int length = count_of(frames[0]) + gap;
    begin_output(length);
    append_padded(std::move(frames), length);
}

void QueuedBlock::append_padded(std::vector<Samples> ports, int length)
{
    for (int port = 0; port < count_of(ports); ++port) {
        ports[port].resize(length);
        append(port, ports[port]);
    }
}

int QueuedBlock::queued() const
{
    return d_bytes.empty() ? 0 : static_cast<int>(d_bytes[0].size() / d_item_sizes[0] - d_drained);
}

int QueuedBlock::drain(int room, gr_vector_void_star& outputs)
{
    const int count = std::min(room, queued());
    if (count == 0) {
        return 0;
    }
    // An optional output may have been connected or disconnected since its items were queued.
    const std::size_t items = d_drained + queued();
    for (std::size_t port = 0; port < d_bytes.size(); ++port) {
        d_bytes[port].resize(port < outputs.size() ? items * d_item_sizes[port] : 0);
    }
    for (std::size_t port = 0; port < outputs.size(); ++port) {
        std::memcpy(outputs[port], &d_bytes[port][d_drained * d_item_sizes[port]],
                    count * d_item_sizes[port]);
    }
    for (; !d_tags.empty() && d_tags.front().offset < d_emitted + count; d_tags.pop_front()) {
        const gr::tag_t& tag = d_tags.front();
        for (unsigned port = 0; port < outputs.size(); ++port) {
            add_item_tag(port, nitems_written(port) + (tag.offset - d_emitted), tag.key, tag.value);
        }
    }
    d_emitted += count;
    d_drained += count;
    if (d_drained >= static_cast<std::size_t>(queued())) {
        for (std::size_t port = 0; port < outputs.size(); ++port) {
            const auto bytes = static_cast<std::ptrdiff_t>(d_drained * d_item_sizes[port]);
            d_bytes[port].erase(d_bytes[port].begin(), d_bytes[port].begin() + bytes);
        }
        d_drained = 0;
    }
    return count;
}

int checked_gap(int gap)
{
    require_range("gap", gap, 0, 1e7);
    return gap;
}

} // namespace gr::kofdm
