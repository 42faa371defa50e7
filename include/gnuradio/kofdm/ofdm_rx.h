#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/link_config.h>
#include <gnuradio/kofdm/statistics.h>

namespace gr::kofdm {

/// Samples in, and the payloads out as the tagged stream of bytes that `digital.ofdm_rx` gives.
class KOFDM_API ofdm_rx : virtual public gr::block {
public:
    using sptr = std::shared_ptr<ofdm_rx>;

    /// An empty key gives no tag. With `logs_frames` each frame gets a line in the log.
    static sptr make(const LinkConfig& link, const std::string& length_key,
                     const std::string& number_key, bool logs_frames);

    virtual Statistics statistics() const = 0;
};

} // namespace gr::kofdm
