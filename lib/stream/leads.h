#pragma once

#include "stream/found_frame.h"

#include <deque>

namespace gr::kofdm {

/// A frame that was found in one half of a wide channel, in the samples of the whole.
struct Lead {
    std::int64_t start = 0, end = 0;
    double cfo = 0;
    float snr = 0;
    std::optional<Header> header; ///< if the frame fills the whole channel
};

/// The leads that wait for the whole channel's search, which takes them in the order of their
/// starts.
class Leads {
public:
    /// The two halves' leads to one frame begin at most so many samples apart.
    static constexpr int spread = 96;

    void add(const Lead& lead)
    {
        d_leads.insert(std::ranges::upper_bound(d_leads, lead.start, {}, &Lead::start), lead);
    }

    /// The first, if it begins before `position`. Of those to one wide frame it gives the clearest.
    std::optional<Lead> take_before(std::int64_t position)
    {
        if (d_leads.empty() || d_leads.front().start >= position) {
            return std::nullopt;
        }
        Lead lead = d_leads.front();
        const std::int64_t last = lead.start + spread;
        for (d_leads.pop_front(); !d_leads.empty() && d_leads.front().start <= last;
             d_leads.pop_front()) {
            const Lead& other = d_leads.front();
            const std::int64_t end = std::max(lead.end, other.end);
            if (std::pair(other.header.has_value(), other.snr) >
                std::pair(lead.header.has_value(), lead.snr)) {
                lead = other;
            }
            lead.end = end;
        }
        return lead;
    }

private:
    std::deque<Lead> d_leads;
};

} // namespace gr::kofdm
