#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>

namespace gr::kofdm {

/// Counts lost frames by matching the PDUs at `received` with those at `sent`, in order.
class KOFDM_API error_counter : virtual public gr::block {
public:
    using sptr = std::shared_ptr<error_counter>;

    /// The port `loss` reports on the latest `window` frames. It leaves out the newest `in_flight`
    /// that were sent, unless a later one has come.
    static sptr make(int window, int in_flight);

    virtual std::uint64_t sent() const = 0;
    virtual std::uint64_t received() const = 0;
    /// Frames that came but match none that was sent, or came out of order.
    virtual std::uint64_t unexpected() const = 0;
    /// The share of all sent frames that has not come.
    virtual double frame_error_rate() const = 0;

    /// Of the frames that came, with a good CRC or marked by `checksum_ok` as having a bad one.
    virtual std::uint64_t bits() const = 0;
    virtual std::uint64_t bit_errors() const = 0;
};

} // namespace gr::kofdm
