#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/link_config.h>
#include <gnuradio/kofdm/pdu_input.h>

#include <optional>

namespace gr::kofdm {

/// What the stream holds beside the frames.
enum class StreamMode {
    frames,     ///< nothing
    burst,      ///< the tags that a USRP needs
    continuous, ///< zeros before, between and after them, as a HackRF needs
};

struct TransmitterConfig {
    std::string mcs = "qam16-1/2";
    int gap = 400;         ///< zeros after each frame
    bool lockstep = false; ///< a frame waits for every user, and for a full aggregate
    StreamMode mode = StreamMode::frames;
    /// Bursts are timed this far ahead. Those of several antennas are always timed.
    std::optional<double> lead_s;
    PduPolicy pdus{};
    int aggregate = 1; ///< the most waiting PDUs that share an 802.11n or ac frame
};

/// PDUs in, one stream of samples out for each antenna. The reference has the ports and tags.
class KOFDM_API transmitter : virtual public gr::block, virtual public PduCounts {
public:
    using sptr = std::shared_ptr<transmitter>;

    static sptr make(const LinkConfig& link, const TransmitterConfig& config);

    virtual void set_mcs(const std::string& mcs) = 0;

    /// Tells what the radio's clock shows now. Until then it is taken to show the system's time.
    virtual void set_radio_time(double seconds) = 0;
};

} // namespace gr::kofdm
