#include "blocks/queued_block.h"
#include "dsp/fading.h"

#include <gnuradio/kofdm/fading_channel.h>

#include <algorithm>
#include <mutex>

namespace gr::kofdm {
namespace {

gr::io_signature::sptr channel_outputs(int antennas, int gains)
{
    std::vector<int> sizes(antennas, sizeof(Sample));
    sizes.push_back(gains * static_cast<int>(sizeof(Sample)));
    return gr::io_signature::makev(antennas, antennas + 1, sizes);
}

class FadingChannelBlock final : public fading_channel {
public:
    FadingChannelBlock(const ChannelConfig& config, dsp::Fading fading,
                       const std::string& redraw_tag)
        : gr::sync_block("kofdm_fading_channel", streams(config.tx_antennas),
                         channel_outputs(config.rx_antennas, fading.gain_count())),
          d_fading(std::move(fading)), d_redraw_tag(pmt::mp(redraw_tag)), d_in(config.tx_antennas),
          d_out(config.rx_antennas)
    {
        // Every antenna carries the same tags, so only the first's are passed on.
        set_tag_propagation_policy(TPP_DONT);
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

    int paths() const override { return d_fading.paths(); }
    int latency() const override { return d_fading.latency(); }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        std::sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        int done = 0;
        for (const auto& tag : tags) {
            for (unsigned port = 0; port < outputs.size(); ++port) {
                add_item_tag(port, tag);
            }
            if (pmt::eq(tag.key, d_redraw_tag)) {
                const auto start = static_cast<int>(tag.offset - nitems_read(0));
                pass(inputs, outputs, done, start);
                d_fading.redraw();
                done = start;
            }
        }
        pass(inputs, outputs, done, count);
        return count;
    }

private:
    void pass(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs,
              std::ptrdiff_t first, int last)
    {
        for (std::size_t port = 0; port < d_in.size(); ++port) {
            d_in[port] = static_cast<const Sample*>(inputs[port]) + first;
        }
        for (std::size_t port = 0; port < d_out.size(); ++port) {
            d_out[port] = static_cast<Sample*>(outputs[port]) + first;
        }
        Sample* gains = outputs.size() > d_out.size()
                            ? static_cast<Sample*>(outputs.back()) + first * d_fading.gain_count()
                            : nullptr;
        d_fading.process(d_in, d_out, gains, static_cast<int>(last - first));
    }

    dsp::Fading d_fading;
    pmt::pmt_t d_redraw_tag;
    std::vector<const Sample*> d_in;
    std::vector<Sample*> d_out;
    std::mutex d_mutex;
};

} // namespace

fading_channel::sptr fading_channel::make(const ChannelConfig& config,
                                          const std::string& redraw_tag)
{
    return gnuradio::make_block_sptr<FadingChannelBlock>(config, dsp::Fading(config), redraw_tag);
}

} // namespace gr::kofdm
