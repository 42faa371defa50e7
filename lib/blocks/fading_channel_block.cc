#include "blocks/queued_block.h"
#include "simulation/fading.h"
#include "simulation/front_end.h"
#include "simulation/interference.h"

#include <gnuradio/kofdm/fading_channel.h>

#include <algorithm>
#include <mutex>
#include <utility>

namespace gr::kofdm {
namespace {

gr::io_signature::sptr channel_outputs(int antennas, int gains)
{
    std::vector<int> sizes(antennas, sizeof(Sample));
    sizes.push_back(gains * static_cast<int>(sizeof(Sample)));
    return gr::io_signature::makev(antennas, antennas + 1, sizes);
}

/// `values` holds equally many for each flag.
void remove_lost(Samples& values, const std::vector<bool>& lost)
{
    const auto width = static_cast<std::ptrdiff_t>(lost.empty() ? 0 : values.size() / lost.size());
    auto kept = values.begin();
    for (std::ptrdiff_t item = 0; item < count_of(lost); ++item) {
        kept = lost[item] ? kept
                          : std::move(values.begin() + item * width,
                                      values.begin() + (item + 1) * width, kept);
    }
    values.erase(lost.empty() ? values.end() : kept, values.end());
}

class FadingChannelBlock final : public fading_channel, public QueuedBlock {
public:
    FadingChannelBlock(const ChannelConfig& config, Fading fading, const std::string& redraw_tag)
        : gr::block("kofdm_fading_channel", streams(config.tx_antennas),
                    channel_outputs(config.rx_antennas, fading.gain_count())),
          d_clocks(config.tx_antennas, ClockError(config.impairments.clock_ppm)),
          d_fading(std::move(fading)), d_interference(config), d_front_end(config),
          d_redraw_tag(pmt::mp(redraw_tag)), d_sent(config.tx_antennas), d_heard(config.rx_antennas)
    {
    }

    void set_snr_db(double snr_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_fading.set_snr_db(snr_db);
    }

    void set_doppler_hz(double doppler_hz) override
    {
        const std::lock_guard lock(d_mutex);
        d_fading.set_doppler_hz(doppler_hz);
    }

    void set_interferers(const Interferers& interferers) override
    {
        const std::lock_guard lock(d_mutex);
        d_interference.set(interferers);
    }

    int paths() const override { return d_fading.paths(); }
    int latency() const override { return d_clocks[0].latency() + d_fading.latency(); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (queued() == 0) {
            const std::lock_guard lock(d_mutex);
            const int count = std::min(room, *std::min_element(available.begin(), available.end()));
            const bool with_gains = outputs.size() > d_heard.size();
            // Every antenna carries the same tags, so only the first's are passed on.
            int done = 0;
            for (const auto& tag : sorted_tags(count)) {
                const auto start = static_cast<int>(tag.offset - nitems_read(0));
                pass(inputs, std::exchange(done, start), start, with_gains);
                tag_ahead(0, tag.key, tag.value);
                if (pmt::eq(tag.key, d_redraw_tag)) {
                    d_fading.redraw();
                    d_interference.restart();
                    d_front_end.restart();
                }
            }
            pass(inputs, done, count, with_gains);
            consume_each(count);
        }
        return drain(room, outputs);
    }

private:
    void pass(const gr_vector_const_void_star& inputs, int first, int last, bool with_gains)
    {
        for (std::size_t port = 0; port < d_sent.size(); ++port) {
            const auto* samples = static_cast<const Sample*>(inputs[port]);
            d_clocks[port].process({samples + first, samples + last}, d_sent[port]);
        }
        d_interference.add_image(d_sent);
        d_fading.process(d_sent, d_heard, with_gains ? &d_gains : nullptr);
        d_interference.process(d_heard);
        d_front_end.process(d_heard);
        const auto lost = d_front_end.drops(count_of(d_heard[0]));
        for (int port = 0; port < count_of(d_heard) + (with_gains ? 1 : 0); ++port) {
            Samples& values = port < count_of(d_heard) ? d_heard[port] : d_gains;
            remove_lost(values, lost);
            append(port, values);
        }
    }

    std::vector<ClockError> d_clocks;
    Fading d_fading;
    InterferenceSource d_interference;
    FrontEnd d_front_end;
    pmt::pmt_t d_redraw_tag;
    std::vector<Samples> d_sent, d_heard;
    Samples d_gains;
    std::mutex d_mutex;
};

} // namespace

fading_channel::sptr fading_channel::make(const ChannelConfig& config,
                                          const std::string& redraw_tag)
{
    return gnuradio::make_block_sptr<FadingChannelBlock>(config, Fading(config), redraw_tag);
}

} // namespace gr::kofdm
