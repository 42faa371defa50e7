#pragma once

#include "blocks/queued_block.h"
#include "transmitter/transmitter.h"

#include <gnuradio/kofdm/pdu_input.h>

#include <atomic>
#include <mutex>

namespace gr::kofdm {

/// A source of frames that is fed PDUs, on the port `in` or on `in0`, `in1`, ... for several users.
/// It sends every queued PDU before it ends.
class PduSource : public QueuedBlock, virtual public PduCounts {
public:
    std::uint64_t sent() const final { return d_sent; }
    std::uint64_t refused() const final { return d_refused; }
    std::uint64_t dropped() const final { return d_dropped; }
    std::uint64_t backlog() const final;

    bool start() override;
    bool stop() final;
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;

protected:
    struct Framing {
        int users = 1;
        bool lockstep = false;
        int aggregate = 1;     ///< the most PDUs in a frame
        int body_antennas = 0; ///< the most that a frame with a body may need
    };

    PduSource(FormatPointer format, const Framing& framing, const std::string& mcs,
              const PduPolicy& policy);

    /// Queues the frame that carries these packets, one of each user at most.
    virtual void send(std::span<const Packet> packets) = 0;

    /// Called when no PDU waits, and there is room for `count` more items.
    virtual void fill_idle(int /*count*/) {}

    void choose_mcs(const std::string& name);
    const FrameFormat& format() const { return *d_format; }

private:
    Mcs chosen_mcs() const;
    void accept(int user, const pmt::pmt_t& message);
    Packet packet_of(int user, const pmt::pmt_t& message) const;
    void check(Mcs mcs) const;
    std::vector<Packet> next_packets();

    FormatPointer d_format;
    Framing d_framing;
    PduPolicy d_policy;
    mutable std::mutex d_mcs_mutex;
    Mcs d_mcs;
    std::vector<pmt::pmt_t> d_ports;
    std::vector<std::deque<Packet>> d_waiting;
    std::atomic<std::uint64_t> d_sent = 0;
    std::atomic<std::uint64_t> d_refused = 0;
    std::atomic<std::uint64_t> d_dropped = 0;
    std::atomic<std::uint64_t> d_waiting_count = 0;
    std::uint64_t d_warning_backlog = 0; ///< at which the next warning is due
    bool d_owes_end = false;             ///< `done` came, but a stop came before the end
};

} // namespace gr::kofdm
