#include "blocks/messages.h"
#include "blocks/queued_block.h"
#include "blocks/shared_state.h"
#include "phy/synchronizer.h"

#include <gnuradio/kofdm/receiver.h>

namespace gr::kofdm {
namespace {

class ReceiverBlock final : public receiver {
public:
    ReceiverBlock(const phy::FormatPointer& format, int antennas, const ReceiverConfig& config)
        : gr::sync_block("kofdm_receiver", streams(antennas), streams(0)), d_format(format),
          d_antennas(antennas),
          d_receiver(std::make_unique<phy::FrameReceiver>(format, config, antennas)),
          d_synchronizer(format, antennas)
    {
        for (const auto& port : {d_pdu_port, d_channel_port, d_symbol_port, d_statistics_port}) {
            message_port_register_out(port);
        }
    }

    void set_config(const ReceiverConfig& config) override
    {
        d_receiver.offer(std::make_unique<phy::FrameReceiver>(d_format, config, d_antennas));
    }

    Statistics statistics() const override { return d_published.load(); }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override
    {
        d_synchronizer.push(inputs, count);
        for (; d_synchronizer.has_whole_frame(); d_synchronizer.drop()) {
            receive(d_synchronizer.pending().front());
        }
        const std::uint64_t reports = d_statistics.samples / report_interval;
        d_synchronizer.count(d_statistics);
        d_published.store(d_statistics);
        if (d_statistics.samples / report_interval > reports) {
            message_port_pub(d_statistics_port, statistics_message(d_statistics));
        }
        return count;
    }

private:
    static constexpr std::uint64_t report_interval = 1U << 20U;

    bool is_connected(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    void receive(const phy::Synchronizer::Found& found)
    {
        const bool with_details = is_connected(d_channel_port) || is_connected(d_symbol_port);
        d_receiver.renew();
        d_synchronizer.correct(found, 0, found.length, d_samples);
        const phy::Reception reception = d_receiver->receive(found.frame, d_samples, with_details);

        const auto metadata = frame_metadata(found.frame, reception.report);
        if (with_details) {
            const auto details = pmt::dict_add(metadata, pmt::mp("checksum_ok"),
                                               pmt::from_bool(reception.payload.has_value()));
            message_port_pub(d_channel_port,
                             channel_pdu(details, reception.channel, *d_format, d_antennas, 0));
            message_port_pub(d_symbol_port, make_pdu(details, reception.symbols));
        }
        if (reception.payload) {
            ++d_statistics.frames;
            message_port_pub(d_pdu_port, make_pdu(metadata, *reception.payload));
        } else {
            ++d_statistics.bad_checksums;
        }
    }

    const pmt::pmt_t d_pdu_port = pmt::mp("out");
    const pmt::pmt_t d_channel_port = pmt::mp("channel");
    const pmt::pmt_t d_symbol_port = pmt::mp("symbols");
    const pmt::pmt_t d_statistics_port = pmt::mp("stats");

    phy::FormatPointer d_format;
    int d_antennas;
    Replaceable<phy::FrameReceiver> d_receiver;
    phy::Synchronizer d_synchronizer;
    std::vector<Samples> d_samples;
    Statistics d_statistics;
    Published<Statistics> d_published;
};

} // namespace

receiver::sptr receiver::make(const LinkConfig& link, int user, int antennas,
                              const ReceiverConfig& config)
{
    return gnuradio::make_block_sptr<ReceiverBlock>(phy::make_format(link, user),
                                                    phy::checked_antennas(antennas), config);
}

} // namespace gr::kofdm
