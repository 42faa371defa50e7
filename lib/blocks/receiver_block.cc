#include "blocks/receiver_block.h"

#include "blocks/log.h"
#include "blocks/messages.h"
#include "blocks/queued_block.h"
#include "blocks/radio_tags.h"
#include "blocks/shared_state.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::kofdm {
namespace {

/// The scheduler ends a block whose input has ended, and its listeners with it. So the last sample
/// seen stays unconsumed, which buys one more call in which to wait for the workers.
class ReceiverBlock final : public receiver {
public:
    ReceiverBlock(const UserFormats& formats, int antennas, const ReceiverConfig& config,
                  const Concurrency& concurrency, std::optional<Listener> listener)
        : gr::block("kofdm_receiver", streams(antennas), streams(0)), d_antennas(antennas),
          d_listener(std::move(listener)), d_tags(formats.begin()->second->sample_rate()),
          d_receiver(
              formats, antennas, config, concurrency,
              [this](const auto& frame, const auto& reception) {
                  publish(outputs_of(frame, reception));
              },
              [this](const auto& frame, const std::string& cause) {
                  log_line(*d_logger, spdlog::level::err, "lost the frame at sample ",
                           frame.acquisition.start(), ": ", cause);
              })
    {
        for (const char* name : port_names) {
            message_port_register_out(d_ports.emplace_back(pmt::mp(name)));
        }
        message_port_register_out(d_statistics_port);
    }

    void set_config(const ReceiverConfig& config) override { d_receiver.pool().configure(config); }

    Statistics statistics() const override { return d_receiver.with_decoding(d_searched.load()); }

    /// Every start, that of `unlock` too, finds the buffers empty.
    bool start() override
    {
        d_held = 0;
        return true;
    }

    bool stop() override
    {
        d_receiver.pool().finish();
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
        const int waiting = *std::min_element(available.begin(), available.end());
        const int count = std::min(waiting, most_samples + d_held);
        bool is_last = false;
        std::array<const void*, max_antennas> fresh{};
        for (int port = 0; port < d_antennas; ++port) {
            fresh[port] = static_cast<const Sample*>(inputs[port]) + d_held;
            is_last = is_last || left_of_ended(port) == count;
        }
        search(std::span(fresh).first(d_antennas), count - d_held, is_last);
        d_held = is_last ? 0 : 1;
        consume_each(count - d_held);
        return count - d_held;
    }

private:
    /// At a time, so that a source need not wait for all of its buffer to be searched.
    static constexpr int most_samples = 1 << 16;
    static constexpr std::uint64_t report_interval = 1U << 20U;

    /// The samples that are left, if the port's source has ended.
    std::optional<int> left_of_ended(int port)
    {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() ? std::optional(reader->items_available()) : std::nullopt;
    }

    bool is_connected(Port port)
    {
        return !pmt::is_null(message_subscribers(d_ports[static_cast<int>(port)]));
    }

    void search(std::span<const void* const> antennas, int count, bool is_last)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, d_held, d_held + count);
        sort_by_offset(tags);
        d_tags.read(tags, nitems_read(0) + d_held, d_receiver.begin(), d_receiver.end(), *d_logger);
        const Wishes wishes =
            d_listener ? d_listener->wishes
                       : Wishes{is_connected(Port::channel) || is_connected(Port::symbols),
                                is_connected(Port::bad), is_connected(Port::raw)};
        d_receiver.push(antennas, count, is_last, wishes,
                        [this](std::int64_t sample) { return d_tags.time_of_sample(sample); });
        Statistics searched = d_receiver.search_statistics();
        searched.overflows = d_tags.overflows();
        d_searched.store(searched);
        if (searched.samples / report_interval > (searched.samples - count) / report_interval) {
            message_port_pub(d_statistics_port, statistics_message(statistics()));
        }
    }

    void publish(std::vector<Output> outputs)
    {
        if (d_listener) {
            d_listener->take(std::move(outputs));
            return;
        }
        for (const Output& output : outputs) {
            const auto pdu = [&](const auto& values) { return make_pdu(output.metadata, values); };
            message_port_pub(d_ports[static_cast<int>(output.port)],
                             std::visit(pdu, output.values));
        }
    }

    std::vector<pmt::pmt_t> d_ports;
    const pmt::pmt_t d_statistics_port = pmt::mp("stats");
    int d_antennas;
    int d_held = 0;
    std::optional<Listener> d_listener;
    RadioTags d_tags;
    Published<Statistics> d_searched;
    StreamReceiver d_receiver; ///< last, so that its workers end first
};

} // namespace

receiver::sptr make_receiver(const LinkConfig& link, int user, int antennas,
                             const ReceiverConfig& config, const Concurrency& concurrency,
                             std::optional<Listener> listener)
{
    return gnuradio::make_block_sptr<ReceiverBlock>(
        user_formats(link, user, user == receiver::all_users), checked_antennas(antennas), config,
        concurrency, std::move(listener));
}

receiver::sptr receiver::make(const LinkConfig& link, int user, int antennas,
                              const ReceiverConfig& config, const Concurrency& concurrency)
{
    return make_receiver(link, user, antennas, config, concurrency, std::nullopt);
}

} // namespace gr::kofdm
