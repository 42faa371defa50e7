#include "blocks/log.h"
#include "blocks/messages.h"
#include "blocks/queued_block.h"
#include "blocks/shared_state.h"
#include "blocks/user_searches.h"
#include "formats/formats.h"
#include "link/frame_pool.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/kofdm/receiver.h>

namespace gr::kofdm {
namespace {

/// The scheduler ends a block whose input has ended, and its listeners with it. So the last sample
/// seen stays unconsumed, which buys one more call in which to wait for the workers.
class ReceiverBlock final : public receiver {
public:
    ReceiverBlock(const UserFormats& formats, int antennas, const ReceiverConfig& config,
                  const Concurrency& concurrency)
        : gr::block("kofdm_receiver", streams(antennas), streams(0)), d_antennas(antennas),
          d_search(formats, antennas),
          d_pool(
              formats, antennas, config, concurrency,
              [this](const auto& frame, const auto& reception) { publish(frame, reception); },
              [this](const auto& frame, const std::string& cause) {
                  log_line(*d_logger, spdlog::level::err, "lost the frame at sample ",
                           frame.acquisition.start(), ": ", cause);
              })
    {
        for (const auto& port : {d_pdu_port, d_channel_port, d_symbol_port, d_statistics_port}) {
            message_port_register_out(port);
        }
    }

    void set_config(const ReceiverConfig& config) override { d_pool.configure(config); }

    Statistics statistics() const override
    {
        Statistics statistics = d_searched.load();
        d_pool.count(statistics);
        return statistics;
    }

    /// Every start, that of `unlock` too, finds the buffers empty.
    bool start() override
    {
        d_held = 0;
        return true;
    }

    bool stop() override
    {
        d_pool.finish();
        return true;
    }

    void forecast(int /*room*/, gr_vector_int& required) override
    {
        for (int port = 0; port < d_antennas; ++port) {
            required[port] = left_of_ended(port) ? 1 : d_held + 1;
        }
    }

    int general_work(int /*room*/, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& /*outputs*/) override
    {
        const int count = *std::min_element(available.begin(), available.end());
        bool is_last = false;
        std::array<const void*, max_antennas> fresh{};
        for (int port = 0; port < d_antennas; ++port) {
            fresh[port] = static_cast<const Sample*>(inputs[port]) + d_held;
            is_last = is_last || left_of_ended(port) == count;
        }
        search(std::span(fresh).first(d_antennas), count - d_held, is_last);
        if (is_last) {
            d_pool.finish();
        }
        d_held = is_last ? 0 : 1;
        consume_each(count - d_held);
        return count - d_held;
    }

private:
    static constexpr std::uint64_t report_interval = 1U << 20U;

    /// The samples that are left, if the port's source has ended.
    std::optional<int> left_of_ended(int port)
    {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() ? std::optional(reader->items_available()) : std::nullopt;
    }

    bool is_connected(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    void search(std::span<const void* const> antennas, int count, bool is_last)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, d_held, d_held + count);
        sort_by_offset(tags);
        d_search.push(antennas, count, nitems_read(0) + d_held, tags, *d_logger);
        if (is_last) {
            d_search.finish();
        }
        while (const auto frame = d_search.next()) {
            if (d_pool.make_room(frame->user)) {
                d_job.frame = *frame;
                d_job.with_details = is_connected(d_channel_port) || is_connected(d_symbol_port);
                d_search.correct(*frame, d_job.samples);
                d_pool.submit(d_job);
            }
            d_search.drop(*frame);
        }
        d_pool.flush();
        const Statistics searched = d_search.statistics();
        d_searched.store(searched);
        if (searched.samples / report_interval > (searched.samples - count) / report_interval) {
            message_port_pub(d_statistics_port, statistics_message(statistics()));
        }
    }

    void publish(const Frame& frame, const Reception& reception)
    {
        const auto metadata = frame_metadata(frame, reception.report);
        if (!reception.channel.empty()) {
            const auto details =
                pmt::dict_add(metadata, pmt::mp("checksum_ok"), pmt::from_bool(reception.is_whole));
            message_port_pub(d_channel_port, channel_pdu(details, reception.channel, d_antennas,
                                                         reception.axes, 0));
            message_port_pub(d_symbol_port, make_pdu(details, reception.symbols));
        }
        for (int index = 0; const auto& [place, payload] : reception.payloads) {
            const auto own = frame.header.is_aggregate
                                 ? with_place(metadata, index++, count_of(reception.payloads))
                                 : metadata;
            message_port_pub(d_pdu_port, make_pdu(own, payload));
        }
    }

    const pmt::pmt_t d_pdu_port = pmt::mp("out");
    const pmt::pmt_t d_channel_port = pmt::mp("channel");
    const pmt::pmt_t d_symbol_port = pmt::mp("symbols");
    const pmt::pmt_t d_statistics_port = pmt::mp("stats");

    int d_antennas;
    int d_held = 0;
    UserSearches d_search;
    Published<Statistics> d_searched;
    FramePool::Job d_job;
    FramePool d_pool; ///< last, so that its workers end first
};

} // namespace

receiver::sptr receiver::make(const LinkConfig& link, int user, int antennas,
                              const ReceiverConfig& config, const Concurrency& concurrency)
{
    const int first = user == all_users ? 0 : user;
    UserFormats formats{{user_among_several(link, first), make_format(link, first)}};
    for (int other = 1; user == all_users && other < count_of(link.bands); ++other) {
        formats[other] = make_format(link, other);
    }
    return gnuradio::make_block_sptr<ReceiverBlock>(formats, checked_antennas(antennas), config,
                                                    concurrency);
}

} // namespace gr::kofdm
