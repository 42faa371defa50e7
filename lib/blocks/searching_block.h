#pragma once

#include "blocks/input_end.h"
#include "blocks/queued_block.h"
#include "blocks/radio_tags.h"
#include "stream/synchronizer.h"

namespace gr::kofdm {

/// A block that searches its inputs for frames, and does its own decoding, or none.
class SearchingBlock : public QueuedBlock {
public:
    bool start() override
    {
        d_input.restart();
        return true;
    }

    void forecast(int room, gr_vector_int& required) override
    {
        if (queued() > 0) {
            QueuedBlock::forecast(room, required);
        } else {
            d_input.forecast(required);
        }
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (queued() == 0) {
            search(d_input.next(available, inputs, available[0]));
        }
        return drain(room, outputs);
    }

protected:
    SearchingBlock(const FormatPointer& format, int antennas, bool trusts_first_rate = false)
        : d_synchronizer(format, antennas, Synchronizer::Use::block),
          d_marks(format->sample_rate()), d_radio_tags(d_marks, trusts_first_rate)
    {
    }

    /// After each piece of the input. Its `tags` are at their places in the synchroniser's stream.
    virtual void take_frames(std::vector<gr::tag_t> tags) = 0;

    /// A pending frame, with its time and frequency.
    Frame stamped(const FoundFrame& found) const
    {
        Frame frame = found.frame;
        d_marks.stamp(frame);
        return frame;
    }

    Statistics search_statistics() const
    {
        Statistics statistics;
        d_synchronizer.count(statistics, d_marks.sample_rate());
        statistics.overflows = d_marks.overflows();
        return statistics;
    }

    Synchronizer d_synchronizer;

private:
    void search(const InputEnd::Piece& piece)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_range(tags, 0, piece.first, piece.first + piece.count);
        sort_by_offset(tags);
        for (gr::tag_t& tag : tags) {
            tag.offset += d_synchronizer.end() - piece.first;
        }
        d_marks.forget_before(d_synchronizer.begin());
        d_radio_tags.read(tags, 0, *d_logger);
        d_synchronizer.push(piece.antennas(), piece.count, &d_marks);
        if (piece.is_last) {
            d_synchronizer.finish();
        }
        take_frames(std::move(tags));
        d_input.consume(piece, d_synchronizer.would_gain_by_finish());
    }

    InputEnd d_input{*this};
    StreamMarks d_marks;
    RadioTags d_radio_tags;
};

} // namespace gr::kofdm
