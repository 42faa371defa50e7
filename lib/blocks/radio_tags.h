#pragma once

#include "link/stream_clock.h"

#include <gnuradio/block.h>

#include <optional>

namespace gr::kofdm {

/// What a radio's tags tell of time and of lost samples. Places are counted in a search's stream.
class RadioTags {
public:
    /// A block that is not told its sample rate `follows_rx_rate`.
    explicit RadioTags(double sample_rate, bool follows_rx_rate = false)
        : d_sample_rate(sample_rate), d_follows_rx_rate(follows_rx_rate)
    {
    }

    /// `tags` are those of the samples from `end` on, in order, and `first` is the number that the
    /// scheduler gives that sample. No frame can begin before `begin` any more.
    void read(const std::vector<gr::tag_t>& tags, std::uint64_t first, std::int64_t begin,
              std::int64_t end, gr::logger& log);

    std::optional<Timestamp> time_of_sample(std::int64_t position) const
    {
        return d_clock.time_of(position, d_sample_rate);
    }
    double sample_rate() const { return d_sample_rate; }
    std::uint64_t overflows() const { return d_overflows; }

private:
    void note_rate(std::int64_t position, double rate, gr::logger& log);
    void note_frequency(std::int64_t position, double frequency);

    double d_sample_rate;
    bool d_follows_rx_rate;
    StreamClock d_clock;
    std::optional<double> d_tagged_rate, d_tagged_frequency;
    std::int64_t d_retuned_at = -1;
    std::uint64_t d_overflows = 0;
};

} // namespace gr::kofdm
