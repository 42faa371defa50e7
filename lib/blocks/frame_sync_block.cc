#include "blocks/messages.h"
#include "blocks/searching_block.h"
#include "blocks/shared_state.h"
#include "formats/formats.h"
#include "receiver/field_receiver.h"

#include <gnuradio/kofdm/receive_chain.h>

#include <algorithm>

namespace gr::kofdm {
namespace {

class FrameSyncBlock final : public frame_sync, public SearchingBlock {
public:
    FrameSyncBlock(const FormatPointer& format, int antennas, bool low_latency)
        : gr::block("kofdm_frame_sync", streams(antennas), streams(antennas)),
          SearchingBlock(format, antennas), d_format(format),
          d_clock_corrector(format, {}, antennas), d_low_latency(low_latency)
    {
    }

    Statistics statistics() const override { return d_published.load(); }

private:
    void take_frames(std::vector<gr::tag_t> /*tags*/) override
    {
        if (d_low_latency) {
            pass_new_samples();
        } else {
            pass_whole_frames();
        }
        d_published.store(search_statistics());
    }

    void pass_whole_frames()
    {
        for (; d_synchronizer.has_whole_frame(); d_synchronizer.drop()) {
            pass(d_synchronizer.pending().front(), true);
        }
    }

    void pass_new_samples()
    {
        const auto& pending = d_synchronizer.pending();
        while (!pending.empty()) {
            const auto oldest =
                std::min_element(pending.begin(), pending.end(), [](auto& a, auto& b) {
                    return a.frame.acquisition.origin < b.frame.acquisition.origin;
                });
            if (!pass(*oldest, pending.size() > 1 || d_synchronizer.has_whole_frame())) {
                return;
            }
            d_synchronizer.drop(oldest - pending.begin());
        }
    }

    /// Queues the samples that have come, and to `finish` zeros for the others. True at the end.
    bool pass(const FoundFrame& found, bool finish)
    {
        if (d_passed == 0) {
            begin_output(found.length, frame_tag(stamped(found)));
        }
        const int last = finish ? found.length : d_synchronizer.available(found);
        d_synchronizer.correct(found, d_passed, last, d_samples);
        if (!d_low_latency) {
            const Frame& frame = found.frame;
            d_clock_corrector.correct_clock(
                {d_format->layout(frame.header), frame.header, frame.acquisition, &d_samples},
                d_samples);
        }
        for (int antenna = 0; antenna < count_of(d_samples); ++antenna) {
            append(antenna, d_samples[antenna]);
        }
        const bool has_ended = last == found.length;
        d_passed = has_ended ? 0 : last;
        return has_ended;
    }

    FormatPointer d_format;
    FieldReceiver d_clock_corrector;
    bool d_low_latency;
    int d_passed = 0;
    std::vector<Samples> d_samples;
    Published<Statistics> d_published;
};

} // namespace

frame_sync::sptr frame_sync::make(const LinkConfig& link, int user, int antennas, bool low_latency)
{
    return gnuradio::make_block_sptr<FrameSyncBlock>(make_ofdm_format(link, user),
                                                     checked_antennas(antennas), low_latency);
}

} // namespace gr::kofdm
