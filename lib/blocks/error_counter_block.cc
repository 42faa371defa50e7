#include "blocks/bit_counter.h"
#include "blocks/log.h"
#include "blocks/loss_window.h"
#include "blocks/messages.h"
#include "blocks/queued_block.h"
#include "numeric/require.h"

#include <gnuradio/kofdm/error_counter.h>

#include <algorithm>
#include <atomic>
#include <string_view>

namespace gr::kofdm {
namespace {

bool is_marked_bad(const pmt::pmt_t& metadata)
{
    return pmt::is_dict(metadata) &&
           pmt::is_false(pmt::dict_ref(metadata, pmt::mp("checksum_ok"), pmt::PMT_T));
}

class ErrorCounterBlock final : public error_counter {
public:
    ErrorCounterBlock(int window, int in_flight)
        : gr::block("kofdm_error_counter", streams(0), streams(0)), d_recent(window, in_flight)
    {
        require_range("window", window, 1, longest_wait);
        require_range("in_flight", in_flight, 0, longest_wait);
        message_port_register_in(d_sent_port);
        message_port_register_in(d_received_port);
        message_port_register_out(d_loss_port);
        set_msg_handler(d_sent_port, [this](const pmt::pmt_t& message) {
            note_sent(message);
            report();
        });
        set_msg_handler(d_received_port, [this](const pmt::pmt_t& message) {
            note_received(message);
            report();
        });
    }

    std::uint64_t sent() const override { return d_sent; }
    std::uint64_t received() const override { return d_received; }
    std::uint64_t unexpected() const override { return d_unexpected; }

    std::uint64_t bits() const override { return d_bits.bits(); }
    std::uint64_t bit_errors() const override { return d_bits.errors(); }

    double frame_error_rate() const override
    {
        const auto arrived = static_cast<double>(d_received);
        return d_sent == 0 ? 0 : 1 - arrived / static_cast<double>(d_sent);
    }

    /// The scheduler may stop a block with messages still in its queues.
    bool stop() override
    {
        take_sent();
        while (const auto message = delete_head_nowait(d_received_port)) {
            note_received(message);
        }
        return true;
    }

private:
    /// Bounds the memory: a frame that comes this many frames late is unexpected.
    static constexpr int longest_wait = 1'000'000;

    std::optional<std::size_t> fingerprint(const pmt::pmt_t& message)
    {
        try {
            const auto payload = payload_of(message);
            return std::hash<std::string_view>{}(
                {reinterpret_cast<const char*>(payload.data()), payload.size()});
        } catch (const std::invalid_argument& error) {
            log_line(*d_logger, spdlog::level::err, "ignored a message: ", error.what());
            return std::nullopt;
        }
    }

    void take_sent()
    {
        while (const auto message = delete_head_nowait(d_sent_port)) {
            note_sent(message);
        }
    }

    void note_sent(const pmt::pmt_t& message)
    {
        if (const auto print = fingerprint(message)) {
            d_waiting.push_back(*print);
            d_recent.note_sent(*print);
            d_bits.note_sent(payload_of(message));
            ++d_sent;
            if (count_of(d_waiting) > longest_wait) {
                d_waiting.pop_front();
            }
        }
    }

    void note_received(const pmt::pmt_t& message)
    {
        take_sent();
        const auto print = fingerprint(message);
        if (print && is_marked_bad(pmt::car(message))) {
            d_bits.note_bad(payload_of(message));
            return;
        }
        const auto match = std::find(d_waiting.begin(), d_waiting.end(), print);
        if (match == d_waiting.end()) {
            ++d_unexpected;
            return;
        }
        d_recent.note_received(*match);
        d_waiting.erase(d_waiting.begin(), match + 1);
        d_bits.note_good(payload_of(message), d_waiting.size());
        ++d_received;
    }

    void report()
    {
        if (const auto percent = d_recent.percent(d_sent - d_received)) {
            message_port_pub(d_loss_port,
                             pmt::cons(pmt::mp("loss_percent"), pmt::from_double(*percent)));
        }
    }

    const pmt::pmt_t d_sent_port = pmt::mp("sent");
    const pmt::pmt_t d_received_port = pmt::mp("received");
    const pmt::pmt_t d_loss_port = pmt::mp("loss");
    LossWindow d_recent;
    BitCounter d_bits;
    std::deque<std::size_t> d_waiting;
    std::atomic<std::uint64_t> d_sent = 0;
    std::atomic<std::uint64_t> d_received = 0;
    std::atomic<std::uint64_t> d_unexpected = 0;
};

} // namespace

error_counter::sptr error_counter::make(int window, int in_flight)
{
    return gnuradio::make_block_sptr<ErrorCounterBlock>(window, in_flight);
}

} // namespace gr::kofdm
