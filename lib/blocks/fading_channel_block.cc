#include "blocks/queued_block.h"
#include "simulation/channel_simulator.h"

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

class FadingChannelBlock final : public fading_channel, public QueuedBlock {
public:
    FadingChannelBlock(const ChannelConfig& config, std::unique_ptr<ChannelSimulator> channel,
                       const std::string& redraw_tag)
        : gr::block("kofdm_fading_channel", streams(config.tx_antennas),
                    channel_outputs(config.rx_antennas, channel->fading().gain_count())),
          d_channel(std::move(channel)), d_antennas(config.rx_antennas),
          d_redraw_tag(pmt::mp(redraw_tag))
    {
    }

    void set_snr_db(double snr_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_channel->fading().set_snr_db(snr_db);
    }

    void set_doppler_hz(double doppler_hz) override
    {
        const std::lock_guard lock(d_mutex);
        d_channel->fading().set_doppler_hz(doppler_hz);
    }

    void set_interferers(const Interferers& interferers) override
    {
        const std::lock_guard lock(d_mutex);
        d_channel->interference().set(interferers);
    }

    int paths() const override { return d_channel->fading().paths(); }
    int latency() const override { return d_channel->latency(); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (queued() == 0) {
            const std::lock_guard lock(d_mutex);
            const int count = std::min(room, *std::min_element(available.begin(), available.end()));
            const bool with_gains = count_of(outputs) > d_antennas;
            // Every antenna carries the same tags, so only the first's are passed on.
            int done = 0;
            for (const auto& tag : sorted_tags(count)) {
                const auto start = static_cast<int>(tag.offset - nitems_read(0));
                pass(inputs, std::exchange(done, start), start, with_gains);
                tag_ahead(0, tag.key, tag.value);
                if (pmt::eq(tag.key, d_redraw_tag)) {
                    d_channel->redraw();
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
        for (int port = 0;
             const Samples& values : d_channel->process(inputs, first, last, with_gains)) {
            append(port++, values);
        }
    }

    std::unique_ptr<ChannelSimulator> d_channel;
    int d_antennas; ///< that receive
    pmt::pmt_t d_redraw_tag;
    std::mutex d_mutex;
};

} // namespace

fading_channel::sptr fading_channel::make(const ChannelConfig& config,
                                          const std::string& redraw_tag)
{
    return gnuradio::make_block_sptr<FadingChannelBlock>(
        config, std::make_unique<ChannelSimulator>(config), redraw_tag);
}

} // namespace gr::kofdm
