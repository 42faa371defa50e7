#include "blocks/frame_search.h"
#include "blocks/messages.h"
#include "blocks/queued_block.h"
#include "blocks/shared_state.h"
#include "formats/formats.h"
#include "link/frame_receiver.h"

#include <gnuradio/kofdm/receive_chain.h>

#include <algorithm>

namespace gr::kofdm {
namespace {

class FrameSyncBlock final : public frame_sync, public QueuedBlock {
public:
    FrameSyncBlock(const FormatPointer& format, int antennas, bool low_latency)
        : gr::block("kofdm_frame_sync", streams(antennas), streams(antennas)),
          d_search(format, antennas), d_clock_corrector(format, {}, antennas),
          d_low_latency(low_latency)
    {
    }

    Statistics statistics() const override { return d_published.load(); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (queued() == 0) {
            const int count = *std::min_element(available.begin(), available.end());
            d_search.push(inputs, count, nitems_read(0), sorted_tags(count), *d_logger);
            consume_each(count);
            if (d_low_latency) {
                pass_new_samples();
            } else {
                pass_whole_frames();
            }
            d_published.store(d_search.statistics());
        }
        return drain(room, outputs);
    }

private:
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
            if (!pass(*oldest, pending.size() > 1)) {
                return;
            }
            d_synchronizer.drop(oldest - pending.begin());
        }
    }

    /// Queues the samples that have come, and to `finish` zeros for the others. True at the end.
    bool pass(const FoundFrame& found, bool finish)
    {
        if (d_passed == 0) {
            begin_output(found.length, frame_tag(d_search.stamped(found)));
        }
        const int available = d_synchronizer.available(found);
        const int last = finish ? found.length : available;
        d_synchronizer.correct(found, d_passed, available, d_samples);
        if (!d_low_latency) {
            d_clock_corrector.load_and_correct_clock(found.frame, d_samples);
        }
        for (int antenna = 0; antenna < count_of(d_samples); ++antenna) {
            d_samples[antenna].resize(last - d_passed);
            append(antenna, d_samples[antenna]);
        }
        const bool has_ended = last == found.length;
        d_passed = has_ended ? 0 : last;
        return has_ended;
    }

    FrameSearch d_search;
    Synchronizer& d_synchronizer = d_search.synchronizer();
    FrameReceiver d_clock_corrector;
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
