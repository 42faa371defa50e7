// The receiver's stages, joined by tagged streams. docs/flowgraphs.md has their items and tags.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/link_config.h>
#include <gnuradio/kofdm/receiver_config.h>
#include <gnuradio/kofdm/statistics.h>

namespace gr::kofdm {

/// Samples in; the corrected samples of each frame whose header is good out.
class KOFDM_API frame_sync : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_sync>;

    /// With `low_latency` a frame's samples leave as they come, and the next frame cuts it short.
    static sptr make(const LinkConfig& link, int user, int antennas, bool low_latency);

    /// Its CRC counts stay 0.
    virtual Statistics statistics() const = 0;
};

/// A frame's samples in; a row of subcarriers out for each OFDM symbol.
class KOFDM_API demodulator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<demodulator>;
    static sptr make(const LinkConfig& link, int user, int antennas, bool keep_prefix);
};

/// Rows of subcarriers in. With one transmit antenna, equalised symbols and their precisions out;
/// with several, what `stbc_decoder` takes. It iterates on the constellation alone.
class KOFDM_API estimator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<estimator>;
    static sptr make(const LinkConfig& link, int user, int antennas, const ReceiverConfig& config);

    /// Holds from the next frame on. A refused one changes nothing.
    virtual void set_config(const ReceiverConfig& config) = 0;
};

/// Subcarriers, their channel and their noise in; equalised symbols and their precisions out.
class KOFDM_API stbc_decoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<stbc_decoder>;
    static sptr make(const LinkConfig& link, int user, int antennas);
};

/// Equalised symbols and their precisions in; the PDUs whose CRC is good out.
class KOFDM_API frame_decoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_decoder>;
    static sptr make(const LinkConfig& link, int user);
};

} // namespace gr::kofdm
