#include "blocks/receiver_block.h"

#include "blocks/input_end.h"
#include "blocks/log.h"
#include "blocks/messages.h"
#include "blocks/queued_block.h"
#include "blocks/radio_tags.h"
#include "blocks/shared_state.h"

namespace gr::kofdm {
namespace {

class ReceiverBlock final : public receiver {
public:
    ReceiverBlock(const UserFormats& formats, int antennas, const ReceiverConfig& config,
                  const Concurrency& concurrency, std::optional<Listener> listener)
        : gr::block("kofdm_receiver", streams(antennas), streams(0)),
          d_listener(std::move(listener)),
          d_receiver(
              formats, antennas, config, concurrency,
              [this](const auto& frame, const auto& reception) {
                  publish(outputs_of(frame, reception));
              },
              [this](const auto& frame, const std::string& cause) {
                  log_line(*d_logger, spdlog::level::err, "lost the frame at sample ",
                           frame.first_sample(), ": ", cause);
              })
    {
        for (const char* name : port_names) {
            message_port_register_out(d_ports.emplace_back(pmt::mp(name)));
        }
        message_port_register_out(d_statistics_port);
    }

    void set_config(const ReceiverConfig& config) override { d_receiver.pool().configure(config); }

    Statistics statistics() const override { return d_receiver.with_decoding(d_searched.load()); }

    bool start() override
    {
        d_input.restart();
        return true;
    }

    bool stop() override
    {
        d_receiver.stop();
        return true;
    }

    void forecast(int /*room*/, gr_vector_int& required) override { d_input.forecast(required); }

    int general_work(int /*room*/, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& /*outputs*/) override
    {
        const InputEnd::Piece piece = d_input.next(available, inputs, most_samples);
        search(piece);
        return d_input.consume(piece);
    }

private:
    /// At a time, so that a source need not wait for all of its buffer to be searched.
    static constexpr int most_samples = 1 << 16;
    static constexpr std::uint64_t report_interval = 1U << 20U;

    bool is_connected(Port port)
    {
        return !pmt::is_null(message_subscribers(d_ports[static_cast<int>(port)]));
    }

    void search(const InputEnd::Piece& piece)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_range(tags, 0, piece.first, piece.first + piece.count);
        sort_by_offset(tags);
        d_tags.read(tags, d_receiver.end() - static_cast<std::int64_t>(piece.first), *d_logger);
        const Request request =
            d_listener ? d_listener->request
                       : Request{is_connected(Port::channel) || is_connected(Port::symbols),
                                 is_connected(Port::bad), is_connected(Port::raw),
                                 is_connected(Port::unread)};
        d_receiver.push(piece.antennas(), piece.count, piece.is_last, request);
        const Statistics searched = d_receiver.search_statistics();
        d_searched.store(searched);
        if (searched.samples / report_interval >
            (searched.samples - piece.count) / report_interval) {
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
    InputEnd d_input{*this};
    std::optional<Listener> d_listener;
    Published<Statistics> d_searched;
    StreamReceiver d_receiver; ///< after all that its workers use, so that they end first
    RadioTags d_tags{d_receiver.marks()};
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
