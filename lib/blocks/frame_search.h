#pragma once

#include "blocks/radio_tags.h"
#include "link/synchronizer.h"

namespace gr::kofdm {

/// The synchroniser on the inputs of a block that does its own decoding, or none.
class FrameSearch {
public:
    FrameSearch(const FormatPointer& format, int antennas, bool follows_rx_rate = false)
        : d_synchronizer(format, antennas, false), d_tags(format->sample_rate(), follows_rx_rate)
    {
    }

    Synchronizer& synchronizer() { return d_synchronizer; }

    /// Takes the next samples. `tags` are theirs on the first input, in order, and `first` is the
    /// number that the scheduler gives the first of them.
    void push(std::span<const void* const> antennas, int count, std::uint64_t first,
              const std::vector<gr::tag_t>& tags, gr::logger& log)
    {
        d_tags.read(tags, first, d_synchronizer.begin(), d_synchronizer.end(), log);
        d_synchronizer.push(antennas, count);
    }

    /// A pending frame, with its time.
    Frame stamped(const FoundFrame& found) const
    {
        Frame frame = found.frame;
        frame.time = d_tags.time_of_sample(frame.first_sample());
        return frame;
    }

    Statistics statistics() const
    {
        Statistics statistics;
        d_synchronizer.count(statistics, d_tags.sample_rate());
        statistics.overflows = d_tags.overflows();
        return statistics;
    }

private:
    Synchronizer d_synchronizer;
    RadioTags d_tags;
};

} // namespace gr::kofdm
