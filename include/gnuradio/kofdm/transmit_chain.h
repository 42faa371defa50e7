// The transmitter's stages, joined by tagged streams. docs/flowgraphs.md has their items and tags.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/link_config.h>
#include <gnuradio/kofdm/pdu_input.h>

namespace gr::kofdm {

/// PDUs in; the data symbols of header and payload out.
class KOFDM_API frame_encoder : virtual public gr::block, virtual public PduCounts {
public:
    using sptr = std::shared_ptr<frame_encoder>;
    static sptr make(const LinkConfig& link, int user, const std::string& mcs);
    static sptr make_with_policy(const LinkConfig& link, int user, const std::string& mcs,
                                 const PduPolicy& pdus);
    virtual void set_mcs(const std::string& mcs) = 0;
};

/// Data symbols in; rows of subcarriers out, with the training before and the pilots among them.
class KOFDM_API pilot_inserter : virtual public gr::block {
public:
    using sptr = std::shared_ptr<pilot_inserter>;
    static sptr make(const LinkConfig& link, int user);
};

/// Rows of subcarriers in; each antenna's rows out.
class KOFDM_API stbc_encoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<stbc_encoder>;
    static sptr make(const LinkConfig& link, int user);
};

/// Each antenna's rows of subcarriers in; its samples out, with `gap` zeros after each frame.
class KOFDM_API modulator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<modulator>;
    static sptr make(const LinkConfig& link, int user, int gap);
};

} // namespace gr::kofdm
