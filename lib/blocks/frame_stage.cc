#include "blocks/frame_stage.h"

#include "blocks/log.h"
#include "blocks/messages.h"
#include "dsp/require.h"

#include <algorithm>

namespace gr::kofdm {

FrameStage::FrameStage(phy::FormatPointer format)
    : d_format(std::move(format)), d_pieces(input_signature()->max_streams())
{
}

void FrameStage::require_length(int length, int expected)
{
    require(length == expected, "its packet_len is ", length, " and not ", expected,
            ": do all stages have the same profile?");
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

int FrameStage::find_frame(int position, int available)
{
    std::vector<gr::tag_t> tags;
    get_tags_in_window(tags, 0, position, available, length_key());
    if (tags.empty()) {
        return available;
    }
    const gr::tag_t first = *std::min_element(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    const auto start = static_cast<int>(first.offset - nitems_read(0));
    get_tags_in_window(tags, 0, start, start + 1, frame_key());
    try {
        const long length = pmt::to_long(first.value);
        require_range("packet_len", length, 1, 1e8);
        begin_frame(static_cast<int>(length), tags.empty() ? pmt::PMT_NIL : tags[0].value);
        d_remaining = static_cast<int>(length);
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
    for (int port = 0; port < count_of(d_pieces); ++port) {
        const std::ptrdiff_t size = input_signature()->sizeof_stream_item(port);
        const auto* first = static_cast<const std::byte*>(inputs[port]) + position * size;
        d_pieces[port].insert(d_pieces[port].end(), first, first + count * size);
    }
    d_gathered += count;
    if (d_gathered == wanted) {
        process(wanted);
        d_remaining -= wanted;
        d_gathered = 0;
        for (auto& bytes : d_pieces) {
            bytes.clear();
        }
    }
    return position + count;
}

} // namespace gr::kofdm
