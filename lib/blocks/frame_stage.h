#pragma once

#include "blocks/queued_block.h"
#include "receiver/frame.h"

namespace gr::kofdm {

/// A stage of the open chain. It gathers each tagged frame in the pieces that it asks for, on all
/// inputs together. Items between frames are dropped, and so is a frame that a stage refuses
/// or that a restart cuts short.
class FrameStage : public QueuedBlock {
public:
    bool start() final;
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;

protected:
    explicit FrameStage(FormatPointer format);

    /// `tag` is the frame's `kofdm_frame` tag, or nil. Throws `std::invalid_argument` to refuse.
    virtual void begin_frame(int length, const pmt::pmt_t& tag) = 0;

    /// The items to gather next, of the `remaining` ones.
    virtual int next_piece(int remaining) const { return remaining; }
    virtual void process(int count) = 0;

    template <typename Value = Sample>
    std::span<const Value> piece(int port) const
    {
        return {reinterpret_cast<const Value*>(d_pieces[port].data()),
                d_pieces[port].size() / sizeof(Value)};
    }

    const FrameFormat& format() const { return *d_format; }
    const FormatPointer& shared_format() const { return d_format; }

    /// Refuses a frame whose length is not what its header says.
    static void require_length(int length, int expected);

private:
    std::optional<gr::tag_t> next_length_tag(int first, int last);
    int find_frame(int position, int available);
    int gather(int position, int available, const gr_vector_const_void_star& inputs);
    void clear_pieces();

    FormatPointer d_format;
    std::vector<std::vector<std::byte>> d_pieces;
    int d_remaining = 0; ///< of the frame, with the piece that is being gathered
    int d_gathered = 0;
    bool d_may_be_cut = false; ///< the frame began before the latest start
};

} // namespace gr::kofdm
