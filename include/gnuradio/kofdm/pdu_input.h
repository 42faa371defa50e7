#pragma once

#include <gnuradio/kofdm/api.h>

#include <cstdint>
#include <optional>

namespace gr::kofdm {

/// How a block that sends PDUs takes them.
struct PduPolicy {
    /// A PDU that finds so many of its user waiting is dropped. Without it, none ever is.
    std::optional<int> max_backlog;
    bool ignore_pdu_mcs = false; ///< as in a relay, whose PDUs name the `mcs` that they came with
};

/// What became of the PDUs that a block was given.
class KOFDM_API PduCounts {
public:
    virtual ~PduCounts() = default;

    virtual std::uint64_t sent() const = 0;
    virtual std::uint64_t refused() const = 0; ///< as they could not be sent
    virtual std::uint64_t dropped() const = 0; ///< for `max_backlog`
    virtual std::uint64_t backlog() const = 0; ///< still waiting
};

} // namespace gr::kofdm
