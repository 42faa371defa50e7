#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/link_config.h>
#include <gnuradio/kofdm/receiver_config.h>
#include <gnuradio/kofdm/statistics.h>

#include <limits>

namespace gr::kofdm {

/// One stream of samples in for each antenna; PDUs, each frame's details and statistics out.
/// docs/reference/python.md has the ports and the metadata.
class KOFDM_API receiver : virtual public gr::block {
public:
    using sptr = std::shared_ptr<receiver>;

    /// As `user`, it has one block receive every band. Each frame's metadata says whose it is.
    static constexpr int all_users = std::numeric_limits<int>::min();

    static sptr make(const LinkConfig& link, int user, int antennas, const ReceiverConfig& config,
                     const Concurrency& concurrency);

    /// Holds from the next frame on. A refused one changes nothing.
    virtual void set_config(const ReceiverConfig& config) = 0;

    virtual Statistics statistics() const = 0;
};

} // namespace gr::kofdm
