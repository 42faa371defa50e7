#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/channel_config.h>

#include <stdexcept>

namespace gr::kofdm {

/// A multipath channel that moves with every sample, with noise.
/// An optional output after the antennas' carries the paths' true gains.
class KOFDM_API fading_channel : virtual public gr::block {
public:
    using sptr = std::shared_ptr<fading_channel>;

    /// Each `redraw_tag` on the first input starts a fresh channel; an empty key never does.
    static sptr make(const ChannelConfig& config, const std::string& redraw_tag);

    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_doppler_hz(double doppler_hz) = 0;

    virtual int paths() const = 0;

    /// The samples by which every path is late, for the filters that interpolate.
    virtual int latency() const = 0;

    /// Replaces all of them. It is not pure, so that a subclass need not know it.
    virtual void set_interferers(const Interferers& /*interferers*/)
    {
        throw std::logic_error("this channel has no interferers");
    }
};

} // namespace gr::kofdm
