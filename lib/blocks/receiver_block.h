#pragma once

#include "stream/outputs.h"
#include "stream/stream_receiver.h"

#include <gnuradio/kofdm/receiver.h>

namespace gr::kofdm {

/// Takes a frame's outputs in place of the ports. Python reads PMT ten times slower than this.
struct Listener {
    Request request;
    std::function<void(std::vector<Output> outputs)> take;
};

/// For the bindings alone.
KOFDM_API receiver::sptr make_receiver(const LinkConfig& link, int user, int antennas,
                                       const ReceiverConfig& config, const Concurrency& concurrency,
                                       std::optional<Listener> listener);

} // namespace gr::kofdm
