#pragma once

#include "receiver/frame.h"

#include <deque>

namespace gr::kofdm {

/// The time, the sample rate and the centre frequency of each sample, from what a radio or a
/// recording says of some. The places of each kind of note rise from call to call.
class StreamMarks {
public:
    explicit StreamMarks(double link_rate) : d_link_rate(link_rate), d_marks{{0, link_rate, {}, {}}}
    {
    }

    /// A USRP tags a retune too, but then the time agrees with the count, and nothing was lost.
    void note_time(std::int64_t position, Timestamp time);
    void note_rate(std::int64_t position, double sample_rate);
    /// True if that is a retune.
    bool note_frequency(std::int64_t position, std::optional<double> frequency_hz);
    void note_overflow() { ++d_overflows; }

    void forget_before(std::int64_t position);

    /// Gives a frame the time, the rate and the frequency of its first sample.
    void stamp(Frame& frame) const;

    /// The first place from `position` on at which the rate or the frequency changes.
    std::optional<std::int64_t> next_retune(std::int64_t position) const;

    // At the latest place.
    bool has_time() const { return d_marks.back().time.has_value(); }
    double sample_rate() const { return d_marks.back().sample_rate; }

    std::uint64_t overflows() const { return d_overflows; }

private:
    struct Mark {
        std::int64_t position;
        double sample_rate;
        std::optional<double> frequency_hz;
        std::optional<Timestamp> time;
        bool is_retune = false;

        /// What holds at a later place.
        Mark moved_to(std::int64_t later) const;
    };

    /// It is made if need be. Notes of another kind may have made later ones.
    std::deque<Mark>::iterator mark_at(std::int64_t position);

    double d_link_rate;
    std::deque<Mark> d_marks;
    std::uint64_t d_overflows = 0;
};

} // namespace gr::kofdm
