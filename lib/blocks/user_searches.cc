#include "blocks/user_searches.h"

#include "blocks/messages.h"

#include <algorithm>

namespace gr::kofdm {

UserSearches::UserSearches(const UserFormats& formats, int antennas)
{
    for (const auto& [user, format] : formats) {
        d_searches.try_emplace(user, format, antennas);
    }
}

void UserSearches::push(std::span<const void* const> antennas, int count, std::uint64_t first,
                        const std::vector<gr::tag_t>& tags, gr::logger& log)
{
    // All need the time, but one is enough to count overflows and warn of a wrong rate.
    std::vector<gr::tag_t> times;
    std::copy_if(tags.begin(), tags.end(), std::back_inserter(times),
                 [](const gr::tag_t& tag) { return tag.key == time_key(); });
    for (auto& [user, search] : d_searches) {
        search.push(antennas, count, first, user == d_searches.begin()->first ? tags : times, log);
    }
}

void UserSearches::finish()
{
    for (auto& [user, search] : d_searches) {
        search.synchronizer().finish();
    }
}

std::optional<Frame> UserSearches::next()
{
    std::optional<Frame> frame;
    std::int64_t end = 0;
    for (auto& [user, search] : d_searches) {
        const Synchronizer& synchronizer = search.synchronizer();
        if (synchronizer.has_whole_frame() && (!frame || synchronizer.pending()[0].end() < end)) {
            end = synchronizer.pending()[0].end();
            frame = search.stamped(synchronizer.pending()[0]);
            frame->user = user;
        }
    }
    return frame;
}

void UserSearches::correct(const Frame& next, std::vector<Samples>& samples)
{
    const Synchronizer& synchronizer = d_searches.at(next.user).synchronizer();
    const auto& found = synchronizer.pending().front();
    synchronizer.correct(found, 0, found.length, samples);
}

void UserSearches::drop(const Frame& next)
{
    d_searches.at(next.user).synchronizer().drop();
    d_latest_user = next.user;
}

Statistics UserSearches::statistics() const
{
    Statistics all = d_searches.begin()->second.statistics();
    for (auto other = std::next(d_searches.begin()); other != d_searches.end(); ++other) {
        const Statistics own = other->second.statistics();
        all.preambles += own.preambles;
        all.bad_headers += own.bad_headers;
        all.incomplete += own.incomplete;
        if (all.antenna_delays.empty() || other->first == d_latest_user) {
            all.antenna_delays = own.antenna_delays;
        }
        all.antenna_unused.resize(all.antenna_delays.size());
        std::transform(own.antenna_unused.begin(), own.antenna_unused.end(),
                       all.antenna_unused.begin(), all.antenna_unused.begin(), std::plus{});
    }
    return all;
}

} // namespace gr::kofdm
