#pragma once

#include "numeric/types.h"

#include <algorithm>
#include <deque>
#include <optional>

namespace gr::kofdm {

/// The loss among the latest frames, which are told apart by a hash of their payloads.
///
/// Equal payloads leave open which frame an arrival is. It is taken for the oldest one that can
/// still be in flight, so that a lost frame is written off once and does not shift all later ones.
class LossWindow {
public:
    LossWindow(int window, int in_flight) : d_window(window), d_in_flight(in_flight) {}

    void note_sent(std::size_t hash)
    {
        d_frames.push_back({hash, false});
        if (count_of(d_frames) > d_window + d_in_flight) {
            d_frames.pop_front();
            d_next = std::max(d_next - 1, 0);
        }
    }

    void note_received(std::size_t hash)
    {
        for (const int first : {judged(), d_next}) {
            const auto match = std::find_if(d_frames.begin() + first, d_frames.end(),
                                            [hash](const Sent& sent) { return sent.hash == hash; });
            if (match != d_frames.end()) {
                match->has_come = true;
                d_next = static_cast<int>(match - d_frames.begin()) + 1;
                return;
            }
        }
    }

    /// No more count as lost than are `missing` over the whole run.
    std::optional<double> percent(std::uint64_t missing) const
    {
        const int count = std::min(judged(), d_window);
        const auto end = d_frames.begin() + judged();
        const std::uint64_t lost =
            std::count_if(end - count, end, [](const Sent& sent) { return !sent.has_come; });
        return count == 0
                   ? std::nullopt
                   : std::optional(100.0 * static_cast<double>(std::min(lost, missing)) / count);
    }

private:
    struct Sent {
        std::size_t hash;
        bool has_come;
    };

    /// The frames at the front that have come, were overtaken, or are overdue.
    int judged() const { return std::max(d_next, count_of(d_frames) - d_in_flight); }

    int d_window;
    int d_in_flight;
    std::deque<Sent> d_frames;
    int d_next = 0; ///< the frame after the latest that has come
};

} // namespace gr::kofdm
