#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/link_config.h>

namespace gr::kofdm {

/// PDUs in, one stream of samples out for each antenna. docs/blocks.md has the ports and tags.
class KOFDM_API transmitter : virtual public gr::block {
public:
    using sptr = std::shared_ptr<transmitter>;

    /// `gap` zeros follow each frame. With `lockstep`, a frame of several users waits for them all.
    static sptr make(const LinkConfig& link, const std::string& mcs, int gap, bool lockstep);

    virtual void set_mcs(const std::string& mcs) = 0;

    /// The PDUs that were sent, and those that could not be.
    virtual std::uint64_t sent() const = 0;
    virtual std::uint64_t refused() const = 0;
};

} // namespace gr::kofdm
