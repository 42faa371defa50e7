#include "blocks/queued_block.h"
#include "stream/flat_receiver.h"
#include "transmitter/flat_transmitter.h"

#include <gnuradio/kofdm/flat_link.h>

#include <atomic>

namespace gr::kofdm {
namespace {

const pmt::pmt_t& training_key()
{
    static const pmt::pmt_t key = pmt::mp("training");
    return key;
}

class FlatTransmitterBlock final : public flat_transmitter, public QueuedBlock {
public:
    explicit FlatTransmitterBlock(FlatTransmitter sender)
        : gr::block("kofdm_flat_transmitter", streams<std::uint8_t>(1),
                    streams(sender.code().antennas())),
          d_sender(std::move(sender))
    {
    }

    void forecast(int /*room*/, gr_vector_int& required) override
    {
        required[0] = queued() > 0 ? 0 : d_sender.code().symbols();
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int symbols = d_sender.code().symbols();
        std::span labels(static_cast<const std::uint8_t*>(inputs[0]),
                         available[0] / symbols * symbols);
        while (!labels.empty() && queued() < room) {
            const int count = std::min(count_of(labels), d_sender.room());
            if (d_sender.trains_next()) {
                tag_ahead(0, training_key(), pmt::PMT_T);
            }
            const auto antennas = d_sender.send(labels.first(count));
            for (int antenna = 0; antenna < count_of(antennas); ++antenna) {
                append(antenna, antennas[antenna]);
            }
            labels = labels.subspan(count);
            consume_each(count);
        }
        return drain(room, outputs);
    }

private:
    FlatTransmitter d_sender;
};

class FlatTrackerBlock final : public flat_tracker, public QueuedBlock {
public:
    FlatTrackerBlock(FlatReceiver tracking, int antennas)
        : gr::block("kofdm_flat_tracker", streams(antennas),
                    gr::io_signature::makev(
                        1, 3,
                        {1, sizeof(Sample),
                         static_cast<int>(sizeof(Sample)) * tracking.tracker().links()})),
          d_receiver(std::move(tracking))
    {
    }

    std::uint64_t searches() const override { return d_searches; }
    std::uint64_t recoveries() const override { return d_recoveries; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (queued() == 0) {
            const int count = *std::min_element(available.begin(), available.end());
            for (const auto& tag : sorted_tags(count)) {
                if (pmt::eq(tag.key, training_key())) {
                    d_receiver.mark(static_cast<int>(tag.offset - nitems_read(0)));
                }
            }
            FlatOutput out;
            out.with_symbols = outputs.size() > 1;
            out.with_channel = outputs.size() > 2;
            d_receiver.push(inputs, count, false, out);
            consume_each(count);
            queue(out);
            d_searches = d_receiver.searches();
            d_recoveries = d_receiver.recoveries();
        }
        return drain(room, outputs);
    }

private:
    void queue(const FlatOutput& out)
    {
        for (const std::size_t start : d_receiver.period_starts()) {
            tag_ahead(start, training_key(), pmt::PMT_T);
        }
        append(0, out.labels);
        append(1, out.symbols);
        const int links = d_receiver.tracker().links();
        Samples by_symbol;
        for (auto gains = out.channel.begin(); gains != out.channel.end(); gains += links) {
            for (int symbol = 0; symbol < d_receiver.tracker().code().symbols(); ++symbol) {
                by_symbol.insert(by_symbol.end(), gains, gains + links);
            }
        }
        append(2, by_symbol);
    }

    FlatReceiver d_receiver;
    std::atomic<std::uint64_t> d_searches = 0;
    std::atomic<std::uint64_t> d_recoveries = 0;
};

} // namespace

flat_transmitter::sptr flat_transmitter::make(const FlatLink& link)
{
    return gnuradio::make_block_sptr<FlatTransmitterBlock>(FlatTransmitter(link));
}

flat_tracker::sptr flat_tracker::make(const FlatLink& link, const TrackerConfig& config)
{
    return gnuradio::make_block_sptr<FlatTrackerBlock>(FlatReceiver(link, config), config.antennas);
}

} // namespace gr::kofdm
