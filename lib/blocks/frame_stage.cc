#include "blocks/frame_stage.h"

#include "blocks/log.h"
#include "blocks/messages.h"
#include "numeric/require.h"

#include <algorithm>

namespace gr::kofdm {

FrameStage::FrameStage(FormatPointer format)
    : d_format(std::move(format)), d_pieces(input_signature()->max_streams())
{
}

void FrameStage::require_length(int length, int expected)
{
    require(length == expected, "its packet_len is ", length, " and not ", expected,
            ": do all stages have the same profile?");
}

/// A restart loses what was in the buffers. The frame that it cut must not swallow the next.
bool FrameStage::start()
{
    d_may_be_cut = true;
    return true;
}

int FrameStage::general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                             gr_vector_void_star& outputs)
{
    const int count = *std::min_element(available.begin(), available.end());
    int position = 0;
    while (position < count && queued() < room) {
        position = d_remaining == 0 ? find_frame(position, count) : gather(position, count, inputs);
    }
    consume_each(position);
    return drain(room, outputs);
}

std::optional<gr::tag_t> FrameStage::next_length_tag(int first, int last)
{
    std::vector<gr::tag_t> tags;
    get_tags_in_window(tags, 0, first, last, length_key());
    const auto earliest = std::min_element(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    return tags.empty() ? std::nullopt : std::optional(*earliest);
}

int FrameStage::find_frame(int position, int available)
{
    const auto first = next_length_tag(position, available);
    if (!first) {
        return available;
    }
    const auto start = static_cast<int>(first->offset - nitems_read(0));
    std::vector<gr::tag_t> tags;
    get_tags_in_window(tags, 0, start, start + 1, frame_key());
    try {
        const long length = pmt::to_long(first->value);
        require_range("packet_len", length, 1, 1e8);
        begin_frame(static_cast<int>(length), tags.empty() ? pmt::PMT_NIL : tags[0].value);
        d_remaining = static_cast<int>(length);
        d_may_be_cut = false;
        return start;
    } catch (const std::logic_error& error) {
        log_line(*d_logger, spdlog::level::err, "dropped a frame: ", error.what());
        return start + 1;
    }
}

int FrameStage::gather(int position, int available, const gr_vector_const_void_star& inputs)
{
    const int wanted = next_piece(d_remaining);
    const int count = std::min(wanted - d_gathered, available - position);
    if (const auto next =
            d_may_be_cut ? next_length_tag(position, position + count) : std::nullopt) {
        log_line(*d_logger, spdlog::level::warn, "dropped a frame: a restart has cut it short");
        d_remaining = 0;
        clear_pieces();
        return static_cast<int>(next->offset - nitems_read(0));
    }
    for (int port = 0; port < count_of(d_pieces); ++port) {
        const std::ptrdiff_t size = input_signature()->sizeof_stream_item(port);
        const auto* first = static_cast<const std::byte*>(inputs[port]) + position * size;
        d_pieces[port].insert(d_pieces[port].end(), first, first + count * size);
    }
    d_gathered += count;
    if (d_gathered == wanted) {
        process(wanted);
        d_remaining -= wanted;
        clear_pieces();
    }
    return position + count;
}

void FrameStage::clear_pieces()
{
    d_gathered = 0;
    for (auto& bytes : d_pieces) {
        bytes.clear();
    }
}

} // namespace gr::kofdm
