#include "stream/stream_receiver.h"

#include "formats/formats.h"

#include <algorithm>
#include <utility>

namespace gr::kofdm {
namespace {

/// Samples at a time. They stay in the cache from one stage to the next, and a shared search needs
/// several frames to share.
constexpr int slice_samples = 1 << 14;
constexpr int shared_slice_samples = 1 << 16;

} // namespace

UserFormats user_formats(const LinkConfig& link, int user, bool every_user)
{
    const int first = every_user ? 0 : user;
    UserFormats formats{{user_among_several(link, first), make_format(link, first)}};
    for (int other = 1; every_user && other < count_of(link.bands); ++other) {
        formats[other] = make_format(link, other);
    }
    return formats;
}

StreamReceiver::StreamReceiver(const UserFormats& formats, int antennas,
                               const ReceiverConfig& config, const Concurrency& concurrency,
                               FramePool::Delivery deliver, FramePool::Failure report_failure)
    : d_marks(formats.begin()->second->sample_rate()),
      d_latest_path(formats.begin()->second->guard_samples()), d_is_live(concurrency.live),
      d_pool(formats, checked_antennas(antennas), config, concurrency, std::move(deliver),
             std::move(report_failure))
{
    for (const auto& [user, format] : formats) {
        Synchronizer& search = d_searches.try_emplace(user, format, antennas).first->second;
        if (is_shared()) {
            search.share_with(d_pool);
        }
    }
}

void StreamReceiver::push(std::span<const void* const> antennas, int count, bool is_last,
                          Request request)
{
    d_marks.forget_before(begin());
    d_lag.set_sample_rate(d_marks.sample_rate());
    const int slice = is_shared() ? shared_slice_samples : slice_samples;
    std::array<const void*, max_antennas> rows{};
    for (int first = 0; first == 0 || first < count; first += slice) {
        const int length = std::min(slice, count - first);
        for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
            rows[antenna] = static_cast<const Sample*>(antennas[antenna]) + first;
        }
        const auto start = d_is_live ? SearchLag::Moment::now() : SearchLag::Moment{};
        for (auto& [user, search] : d_searches) {
            search.set_pressure(d_is_live && (d_lag.is_pressed() || d_pool.is_hurried(user)),
                                d_lag.is_behind());
            search.push(std::span(rows).first(antennas.size()), length, &d_marks);
            if (is_last && first + length == count) {
                search.finish();
            }
        }
        submit_whole_frames(request);
        if (d_is_live) {
            d_lag.add(length, start, SearchLag::Moment::now());
        }
    }
    d_pool.flush(count / d_marks.sample_rate());
    if (is_last) {
        d_pool.finish();
    }
}

void StreamReceiver::submit_whole_frames(Request request)
{
    // The raw samples end with the frame, which is a little after its last FFT window.
    const int further = request.raw ? d_latest_path : 0;
    for (auto next = next_search(further); next != d_searches.end(); next = next_search(further)) {
        auto& [user, search] = *next;
        if (const auto stretch = search.whole_collision()) {
            submit_collision(user, search, *stretch, request);
            continue;
        }
        const FoundFrame& found = search.pending().front();
        if (d_pool.make_room(user)) {
            d_job.claim = search.take_samples(d_job.samples);
            d_job.request = request;
            d_job.is_collision = false;
            Frame& frame = d_job.frame = found.frame;
            frame.user = user;
            d_marks.stamp(frame);
            frame.powers = search.powers(found);
            if (request.raw) {
                search.copy_input(found, frame.samples + frame.acquisition.latest_delay(),
                                  frame.raw);
            }
            // The frame under this one ends first, so it must be read first.
            Collisions& collisions = d_collisions[user];
            const bool waits =
                search.is_in_collision() &&
                (found.began_in_frame || !collisions.waiting.empty() || search.whole_collision());
            d_job.may_be_read = waits || frame.first_sample() < collisions.latest_end;
            if (waits) {
                collisions.waiting.push_back(d_job);
            } else {
                d_pool.submit(d_job);
            }
        }
        search.drop();
        d_latest_user = user;
    }
}

void StreamReceiver::submit_collision(std::optional<int> user, Synchronizer& search,
                                      CollisionWatch::Stretch stretch, Request request)
{
    if (!d_pool.is_hurried(user) && d_pool.make_room(user)) {
        d_job.frame = search.take_collision(stretch, d_job.samples);
        d_job.frame.user = user;
        d_marks.stamp(d_job.frame);
        d_job.claim = {stretch.end, d_job.frame.samples, false};
        d_job.request = request;
        d_job.is_collision = true;
        d_pool.submit(d_job);
    }
    search.drop_collision();
    d_collisions[user].latest_end = stretch.end;
    submit_waiting(d_collisions[user]);
}

void StreamReceiver::submit_waiting(Collisions& collisions)
{
    for (FramePool::Job& job : std::exchange(collisions.waiting, {})) {
        d_pool.submit(job);
    }
}

void StreamReceiver::stop()
{
    for (auto& [user, collisions] : d_collisions) {
        submit_waiting(collisions);
    }
    d_pool.finish();
}

/// The one whose next frame or collision ends first.
StreamReceiver::Searches::iterator StreamReceiver::next_search(int further)
{
    auto next = d_searches.end();
    std::int64_t earliest = std::numeric_limits<std::int64_t>::max();
    for (auto own = d_searches.begin(); own != d_searches.end(); ++own) {
        Synchronizer& search = own->second;
        const auto stretch = search.whole_collision();
        const std::int64_t end = stretch                           ? stretch->end
                                 : search.has_whole_frame(further) ? search.pending()[0].end()
                                                                   : earliest;
        if (end < earliest) {
            earliest = end;
            next = own;
        }
    }
    return next;
}

std::int64_t StreamReceiver::begin() const
{
    std::int64_t earliest = end();
    for (const auto& [user, search] : d_searches) {
        earliest = std::min(earliest, search.begin());
    }
    return earliest;
}

Statistics StreamReceiver::with_decoding(Statistics searched) const
{
    const std::uint64_t shed = searched.dropped;
    d_pool.count(searched);
    searched.dropped += shed;
    return searched;
}

Statistics StreamReceiver::search_statistics() const
{
    Statistics all;
    d_searches.begin()->second.count(all, d_marks.sample_rate());
    all.overflows = d_marks.overflows();
    for (auto other = std::next(d_searches.begin()); other != d_searches.end(); ++other) {
        Statistics own;
        other->second.count(own, d_marks.sample_rate());
        all.preambles += own.preambles;
        all.bad_headers += own.bad_headers;
        all.dropped += own.dropped;
        all.nulled_db = std::max(all.nulled_db, own.nulled_db);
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
