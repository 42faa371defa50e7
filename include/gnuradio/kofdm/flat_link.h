// The two ends of a link on a flat channel, at the symbol rate. The reference has the
// ports.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kofdm/api.h>
#include <gnuradio/kofdm/flat_config.h>

namespace gr::kofdm {

/// A byte in for each symbol; each antenna's samples out, with the training.
class KOFDM_API flat_transmitter : virtual public gr::block {
public:
    using sptr = std::shared_ptr<flat_transmitter>;
    static sptr make(const FlatLink& link);
};

/// Each antenna's samples in; a byte out for each symbol, and optionally its equalised value and
/// the channel that it was judged by.
class KOFDM_API flat_tracker : virtual public gr::block {
public:
    using sptr = std::shared_ptr<flat_tracker>;
    static sptr make(const FlatLink& link, const TrackerConfig& config);

    /// How often the training was found by a search, and how often it contradicted the estimate.
    virtual std::uint64_t searches() const = 0;
    virtual std::uint64_t recoveries() const = 0;
};

} // namespace gr::kofdm
