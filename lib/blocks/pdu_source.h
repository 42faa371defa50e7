#pragma once

#include "blocks/queued_block.h"
#include "phy/transmitter.h"

#include <atomic>

namespace gr::kofdm {

/// A source of frames that is fed PDUs, on the port `in` or on `in0`, `in1`, ... for several users.
/// It sends every queued PDU before it ends.
class PduSource : public QueuedBlock {
public:
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;

protected:
    PduSource(phy::FormatPointer format, int users, const std::string& mcs, bool lockstep);

    /// Queues the frame that carries these packets, one of each user at most.
    virtual void send(std::span<const phy::Packet> packets) = 0;

    /// Called when no PDU waits, and there is room for `count` more items.
    virtual void fill_idle(int /*count*/) {}

    void choose_mcs(const std::string& name);
    const phy::FrameFormat& format() const { return *d_format; }
    std::uint64_t sent_count() const { return d_sent; }
    std::uint64_t refused_count() const { return d_refused; }

private:
    void accept(int user, const pmt::pmt_t& message);
    std::vector<phy::Packet> next_packets();

    phy::FormatPointer d_format;
    bool d_lockstep;
    std::atomic<Mcs> d_mcs;
    std::vector<pmt::pmt_t> d_ports;
    std::vector<std::deque<phy::Packet>> d_waiting;
    std::atomic<std::uint64_t> d_sent = 0;
    std::atomic<std::uint64_t> d_refused = 0;
};

} // namespace gr::kofdm
