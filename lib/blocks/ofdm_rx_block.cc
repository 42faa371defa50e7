#include "blocks/log.h"
#include "blocks/messages.h"
#include "blocks/searching_block.h"
#include "blocks/shared_state.h"
#include "formats/formats.h"
#include "receiver/frame_receiver.h"

#include <gnuradio/kofdm/ofdm_rx.h>

namespace gr::kofdm {
namespace {

class OfdmRxBlock final : public ofdm_rx, public SearchingBlock {
public:
    OfdmRxBlock(const FormatPointer& format, const std::string& length_key,
                const std::string& number_key, bool logs_frames)
        : gr::block("kofdm_ofdm_rx", streams(1), streams<std::uint8_t>(1)),
          SearchingBlock(format, 1, true), d_receiver(format, {}, 1),
          d_fft_size(format->fft_size()), d_length_key(pmt::mp(length_key)),
          d_number_key(pmt::mp(number_key)), d_logs_frames(logs_frames)
    {
    }

    Statistics statistics() const override { return d_published.load(); }

private:
    void take_frames(std::vector<gr::tag_t> tags) override
    {
        d_input_tags.insert(d_input_tags.end(), tags.begin(), tags.end());
        for (; d_synchronizer.has_whole_frame(); d_synchronizer.drop()) {
            receive(d_synchronizer.pending().front());
        }
        while (!d_input_tags.empty() &&
               position_of(d_input_tags.front()) < d_synchronizer.begin()) {
            d_input_tags.pop_front();
        }
        Statistics statistics = search_statistics();
        statistics.transmissions = d_counts.transmissions;
        statistics.frames = d_counts.frames;
        statistics.bad_checksums = d_counts.bad_checksums;
        copy_rescues(d_counts, statistics);
        d_published.store(statistics);
    }

    void receive(const FoundFrame& found)
    {
        const Budget::Grant grant = d_budget.grant(d_synchronizer.take_samples(d_samples));
        const Frame frame = stamped(found);
        const Reception reception = d_receiver.receive(frame, d_samples, {}, grant.allowance);
        d_budget.settle(grant, reception);
        ++d_counts.transmissions;
        ++(reception.is_whole ? d_counts.frames : d_counts.bad_checksums);
        if (reception.rescued) {
            count_rescue(*reception.rescued, d_counts);
        }
        if (d_logs_frames) {
            log_line(*d_logger, spdlog::level::info, "frame ", frame.header.sequence, " at sample ",
                     frame.acquisition.start(), ", ", std::lround(reception.report.snr_db),
                     " dB: ", reception.is_whole ? "good" : "bad", " checksum");
        }
        if (!reception.is_whole) {
            return;
        }
        const long pairs = std::lround(frame.acquisition.cfo * d_fft_size / 2);
        tag_packet(d_length_key, pmt::from_long(count_of(reception.payloads.at(0))));
        tag_packet(d_number_key, pmt::from_long(frame.header.sequence));
        tag_packet(d_offset_key, pmt::from_long(2 * pairs));
        if (frame.time) {
            tag_packet(time_key(), time_tuple(*frame.time));
        }
        pass_tags(frame.acquisition.start(), frame.acquisition.start() + found.length);
        append(0, reception.payloads.at(0));
    }

    /// The input's tags on a frame move to its first byte, unless they would contradict ours.
    void pass_tags(std::int64_t first, std::int64_t last)
    {
        for (const auto& tag : d_input_tags) {
            const bool is_ours = tag.key == d_length_key || tag.key == d_number_key ||
                                 tag.key == d_offset_key || tag.key == time_key();
            if (position_of(tag) >= first && position_of(tag) < last && !is_ours) {
                tag_packet(tag.key, tag.value);
            }
        }
    }

    void tag_packet(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        if (key != d_no_key) {
            tag_ahead(0, key, value);
        }
    }

    static std::int64_t position_of(const gr::tag_t& tag)
    {
        return static_cast<std::int64_t>(tag.offset);
    }

    FrameReceiver d_receiver;
    Budget d_budget;
    int d_fft_size;
    const pmt::pmt_t d_length_key, d_number_key;
    const pmt::pmt_t d_offset_key = pmt::mp("ofdm_sync_carr_offset");
    const pmt::pmt_t d_no_key = pmt::mp("");
    bool d_logs_frames;
    std::deque<gr::tag_t> d_input_tags; ///< at their places in the synchroniser's stream
    std::vector<Samples> d_samples;
    Statistics d_counts;
    Published<Statistics> d_published;
};

} // namespace

ofdm_rx::sptr ofdm_rx::make(const LinkConfig& link, const std::string& length_key,
                            const std::string& number_key, bool logs_frames)
{
    return gnuradio::make_block_sptr<OfdmRxBlock>(make_ofdm_format(link, 0), length_key, number_key,
                                                  logs_frames);
}

} // namespace gr::kofdm
