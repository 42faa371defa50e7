#include "blocks/pdu_source.h"

#include "blocks/log.h"
#include "blocks/messages.h"
#include "fec/crc.h"
#include "numeric/require.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <bit>

namespace gr::kofdm {
namespace {

/// Half a second of the usual frames at 10 MS/s. Later warnings come as the backlog doubles.
constexpr std::uint64_t first_warning_backlog = 1000;

std::optional<int> scrambler_seed_of(const pmt::pmt_t& metadata)
{
    const auto seed = pmt::dict_ref(metadata, pmt::mp("scrambler_seed"), pmt::PMT_NIL);
    if (pmt::is_null(seed)) {
        return std::nullopt;
    }
    const bool is_whole =
        pmt::is_uint64(seed) || (pmt::is_integer(seed) && pmt::to_long(seed) >= 0);
    require(is_whole && pmt::to_uint64(seed) < 128,
            "scrambler_seed must be a whole number from 0 to 127");
    return static_cast<int>(pmt::to_uint64(seed));
}

} // namespace

PduSource::PduSource(FormatPointer format, const Framing& framing, const std::string& mcs,
                     const PduPolicy& policy)
    : d_format(std::move(format)), d_framing(framing), d_policy(policy), d_waiting(framing.users)
{
    const int users = framing.users;
    check_aggregate(*d_format, framing.aggregate);
    require(!framing.lockstep ||
                framing.aggregate <= policy.max_backlog.value_or(framing.aggregate),
            "with lockstep, max_backlog must hold a whole aggregate");
    require_range("max_backlog", policy.max_backlog.value_or(1), 1, 1e9);
    choose_mcs(mcs);
    for (int user = 0; user < users; ++user) {
        d_ports.push_back(
            pmt::mp(std::string("in").append(users == 1 ? "" : std::to_string(user))));
        message_port_register_in(d_ports.back());
        set_msg_handler(d_ports.back(),
                        [this, user](const pmt::pmt_t& message) { accept(user, message); });
    }
}

void PduSource::check(Mcs mcs) const
{
    d_format->check(mcs);
    if (mcs.amendment != Amendment::none) {
        require(d_framing.body_antennas > 0, "the open chain has no mcs ", name_of(mcs));
        require(d_format->transmit_antennas(mcs) <= d_framing.body_antennas, name_of(mcs),
                " needs two antennas: make the transmitter with such an mcs");
    }
}

void PduSource::choose_mcs(const std::string& name)
{
    const Mcs mcs = parse_mcs(name);
    check(mcs);
    const std::scoped_lock lock(d_mcs_mutex);
    d_mcs = mcs;
}

Mcs PduSource::chosen_mcs() const
{
    const std::scoped_lock lock(d_mcs_mutex);
    return d_mcs;
}

std::uint64_t PduSource::backlog() const
{
    std::uint64_t count = d_waiting_count;
    for (const auto& port : d_ports) {
        count += const_cast<PduSource*>(this)->nmsgs(port); // It only reads.
    }
    return count;
}

bool PduSource::start()
{
    // PDUs that were posted before the start have outrun nothing.
    d_warning_backlog = std::max({d_warning_backlog, first_warning_backlog, 2 * backlog()});
    if (std::exchange(d_owes_end, false)) {
        _post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    }
    return true;
}

/// The scheduler forgets `done` when it starts a block again, as at `unlock`.
bool PduSource::stop()
{
    d_owes_end = finished() && !detail()->done();
    return true;
}

Packet PduSource::packet_of(int user, const pmt::pmt_t& message) const
{
    const auto given = payload_of(message);
    Bytes payload(given.begin(), given.end());
    const auto metadata = pmt::is_dict(pmt::car(message)) ? pmt::car(message) : pmt::make_dict();
    // So gr-ieee802-11's MAC marks its frames. The format appends the same CRC again.
    if (pmt::eq(pmt::dict_ref(metadata, pmt::mp("crc_included"), pmt::PMT_F), pmt::PMT_T)) {
        require(payload.size() >= crc_bytes && strip_crc(payload),
                "it is marked crc_included, but does not end in its CRC");
    }
    const auto name = pmt::dict_ref(metadata, pmt::mp("mcs"), pmt::PMT_NIL);
    const Mcs mcs = pmt::is_null(name) || d_policy.ignore_pdu_mcs
                        ? chosen_mcs()
                        : parse_mcs(pmt::write_string(name));
    check(mcs);
    d_format->make_header(mcs, payload.size(), 0);
    const auto given_time = pmt::dict_ref(metadata, pmt::mp("tx_time"), pmt::PMT_NIL);
    const auto time = time_of(given_time);
    require(time || pmt::is_null(given_time),
            "tx_time must be a tuple of whole seconds and their fraction");
    return {user,
            mcs,
            {std::move(payload)},
            time,
            d_policy.ignore_pdu_mcs || d_format->standard(mcs).empty()
                ? std::nullopt
                : scrambler_seed_of(metadata)};
}

void PduSource::accept(int user, const pmt::pmt_t& message)
{
    if (d_policy.max_backlog && count_of(d_waiting[user]) >= *d_policy.max_backlog) {
        if (std::has_single_bit(++d_dropped)) {
            log_line(*d_logger, spdlog::level::warn,
                     "max_backlog is reached; PDUs dropped so far: ", d_dropped.load());
        }
        return;
    }
    try {
        d_waiting[user].push_back(packet_of(user, message));
    } catch (const std::logic_error& error) {
        log_line(*d_logger, spdlog::level::err, "refused a PDU: ", error.what());
        ++d_refused;
        return;
    }
    if (++d_waiting_count >= d_warning_backlog && !d_policy.max_backlog) {
        log_line(*d_logger, spdlog::level::warn, d_waiting_count.load(),
                 " PDUs wait, as they come faster than they are sent; max_backlog sets a limit");
        d_warning_backlog *= 2;
    }
}

std::vector<Packet> PduSource::next_packets()
{
    std::vector<Packet> packets;
    const auto is_short = [this](const auto& queue) {
        return count_of(queue) < d_framing.aggregate;
    };
    if (d_framing.lockstep && !finished() &&
        std::any_of(d_waiting.begin(), d_waiting.end(), is_short)) {
        return packets;
    }
    for (auto& queue : d_waiting) {
        if (!queue.empty()) {
            packets.push_back(take_packet(*d_format, queue, d_framing.aggregate));
            d_waiting_count -= packets.back().payloads.size();
        }
    }
    return packets;
}

int PduSource::general_work(int room, gr_vector_int& /*available*/,
                            gr_vector_const_void_star& /*inputs*/, gr_vector_void_star& outputs)
{
    // The scheduler may have seen `done` before the PDUs that were posted just ahead of it.
    for (int user = 0; user < count_of(d_ports); ++user) {
        while (const auto message = delete_head_nowait(d_ports[user])) {
            accept(user, message);
        }
    }
    while (queued() < room) {
        const auto packets = next_packets();
        if (packets.empty()) {
            fill_idle(room - queued());
            break;
        }
        send(packets);
        for (const Packet& packet : packets) {
            d_sent += packet.payloads.size();
        }
    }
    return drain(room, outputs);
}

} // namespace gr::kofdm
