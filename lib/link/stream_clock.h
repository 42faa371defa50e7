#pragma once

#include "link/timestamp.h"

#include <algorithm>
#include <deque>
#include <optional>

namespace gr::kofdm {

/// The time of each sample, from those that a radio or a recording gives for some.
class StreamClock {
public:
    /// Places rise. True if samples were lost: a USRP tags a retune too, but then the time agrees
    /// with the count.
    bool note(std::int64_t position, Timestamp time, double sample_rate)
    {
        const auto counted = time_of(position, sample_rate);
        d_marks.push_back({position, time});
        return counted && std::abs(time - *counted) * sample_rate > 1.5;
    }

    void forget_before(std::int64_t position)
    {
        while (d_marks.size() > 1 && d_marks[1].position <= position) {
            d_marks.pop_front();
        }
    }

    bool is_set() const { return !d_marks.empty(); }

    std::optional<Timestamp> time_of(std::int64_t position, double sample_rate) const
    {
        const auto mark = std::find_if(d_marks.rbegin(), d_marks.rend(),
                                       [&](const Mark& each) { return each.position <= position; });
        if (mark == d_marks.rend()) {
            return std::nullopt;
        }
        return mark->time + static_cast<double>(position - mark->position) / sample_rate;
    }

private:
    struct Mark {
        std::int64_t position;
        Timestamp time;
    };

    std::deque<Mark> d_marks;
};

} // namespace gr::kofdm
