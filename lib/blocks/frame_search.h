#pragma once

#include "link/synchronizer.h"

#include <gnuradio/block.h>

#include <deque>

namespace gr::kofdm {

/// The synchroniser on a block's inputs, with what a radio's tags tell of time and of lost samples.
class FrameSearch {
public:
    /// A block that is not told its sample rate `follows_rx_rate`.
    FrameSearch(const FormatPointer& format, int antennas, bool follows_rx_rate = false,
                bool passes_bodies = true);

    Synchronizer& synchronizer() { return d_synchronizer; }

    /// Takes the next samples. `tags` are theirs on the first input, in order, and `first` is the
    /// number that the scheduler gives the first of them.
    void push(std::span<const void* const> antennas, int count, std::uint64_t first,
              const std::vector<gr::tag_t>& tags, gr::logger& log);

    /// A pending frame, with its time.
    Frame stamped(const Synchronizer::Found& found) const;

    Statistics statistics() const;

private:
    struct Mark {
        std::int64_t position;
        Timestamp time;
    };

    void note_time(std::int64_t position, Timestamp time);
    void note_rate(std::int64_t position, double rate, gr::logger& log);
    void note_frequency(std::int64_t position, double frequency);
    Timestamp time_at(const Mark& mark, std::int64_t position) const;

    Synchronizer d_synchronizer;
    double d_sample_rate;
    bool d_follows_rx_rate;
    std::deque<Mark> d_marks;
    std::optional<double> d_tagged_rate, d_tagged_frequency;
    std::int64_t d_retuned_at = -1;
    std::uint64_t d_overflows = 0;
};

} // namespace gr::kofdm
