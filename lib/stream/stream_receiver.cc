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
    if (const FormatPointer half = formats.begin()->second->half()) {
        formats[0] = formats[1] = half;
    }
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
        const auto use =
            format->half() ? Synchronizer::Use::whole_channel : Synchronizer::Use::receiver;
        Synchronizer& search = d_searches.try_emplace(user, format, antennas, use).first->second;
        if (is_shared() && !format->half()) {
            search.share_with(d_pool);
        }
    }
    if (formats.begin()->second->half()) {
        d_bonded.emplace(d_searches.begin()->second, d_searches.at(0), d_searches.at(1), antennas);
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
        search_slice(std::span(rows).first(antennas.size()), length,
                     is_last && first + length == count);
        submit_events(request);
        if (d_is_live) {
            d_lag.add(length, start, SearchLag::Moment::now());
        }
    }
    d_pool.flush(count / d_marks.sample_rate());
    if (is_last) {
        d_pool.finish();
    }
}

void StreamReceiver::search_slice(std::span<const void* const> antennas, int count, bool is_last)
{
    for (auto& [key, search] : d_searches) {
        search.set_pressure(d_is_live && (d_lag.is_pressed() || d_pool.is_hurried(key)),
                            d_lag.is_behind());
    }
    if (d_bonded) {
        d_bonded->push(antennas, count, d_marks, is_last);
        return;
    }
    for (auto& [key, search] : d_searches) {
        search.push(antennas, count, &d_marks);
        if (is_last) {
            search.finish();
        }
    }
}

void StreamReceiver::submit_events(Request request)
{
    using Twin = BondedChannel::Twin;
    // The raw samples end with the frame, which is a little after its last FFT window.
    while (const auto event = next_event(request.raw ? d_latest_path : 0)) {
        const auto [search, kind] = *event;
        if (kind == Kind::collision) {
            submit_collision(search, request);
            continue;
        }
        const Twin twin =
            d_bonded ? d_bonded->find_twin(search->second, kind == Kind::unread) : Twin::none;
        if (twin == Twin::pending) {
            submit_twins(search, request);
        } else if (twin != Twin::retracted && kind == Kind::unread) {
            submit_unread(search, request, twin == Twin::merged);
        } else if (twin != Twin::retracted) {
            submit_frame(search, request);
        }
    }
}

FramePool::Job& StreamReceiver::begin_job(Searches::iterator search, Frame frame, Request request)
{
    frame.search = search->first;
    frame.decimation = search->second.decimation();
    if (d_bonded) {
        frame.centre = frame.centre.value_or(d_bonded->centre_of(search->second));
    } else {
        frame.user = search->first;
    }
    d_marks.stamp(frame);
    return d_job = {std::move(frame), std::move(d_job.samples), {}, request};
}

FramePool::Job& StreamReceiver::frame_job(Searches::iterator search, Request request)
{
    Synchronizer& own = search->second;
    const Claim claim = own.take_samples(d_job.samples);
    const FoundFrame& found = own.pending().front();
    FramePool::Job& job = begin_job(search, found.frame, request);
    Frame& frame = job.frame;
    job.claim = claim;
    frame.powers = own.powers(found);
    if (request.raw) {
        (d_bonded ? d_searches.begin()->second : own)
            .copy_input(frame.first_sample(),
                        frame.decimation * (frame.samples + frame.acquisition.latest_delay()),
                        frame.raw);
    }
    job.may_be_read =
        frame.first_sample() < frame.decimation * d_collisions[search->first].latest_end;
    return job;
}

/// The frame under this one ends first, so it must be read first.
bool StreamReceiver::must_wait(Searches::iterator search)
{
    Synchronizer& own = search->second;
    return own.is_in_collision() &&
           (own.pending().front().began_in_frame || !d_collisions[search->first].waiting.empty() ||
            own.whole_collision());
}

void StreamReceiver::submit_frame(Searches::iterator search, Request request)
{
    if (d_pool.make_room(search->first)) {
        FramePool::Job& job = frame_job(search, request);
        if (must_wait(search)) {
            job.may_be_read = true;
            d_collisions[search->first].waiting.push_back(job);
        } else {
            d_pool.submit(job);
        }
    }
    search->second.drop();
    d_latest_user = search->first;
}

/// They go to the pool together, and so wait for no collision.
void StreamReceiver::submit_twins(Searches::iterator search, Request request)
{
    const auto other = d_searches.find(1 - search->first.value_or(0));
    const bool has_room = d_pool.make_room(search->first) && d_pool.make_room(other->first);
    for (const auto& half : {search, other}) {
        if (has_room) {
            FramePool::Job& job = frame_job(half, request);
            (half == search ? job.has_twin : job.is_twin) = true;
            d_pool.submit(job);
        }
        half->second.drop();
    }
}

void StreamReceiver::submit_unread(Searches::iterator search, Request request,
                                   bool fills_both_halves)
{
    Synchronizer& own = search->second;
    if (request.unread) {
        FoundFrame found = own.unread().front();
        found.frame.powers = own.powers(found);
        if (fills_both_halves && d_bonded) {
            found.frame.centre = 0;
            std::ranges::transform(found.frame.powers, d_bonded->other_half(own).powers(found),
                                   found.frame.powers.begin(), std::plus{});
        }
        FramePool::Job listing{begin_job(search, std::move(found.frame), request).frame, {}};
        d_pool.submit(listing);
    }
    own.drop_unread();
}

void StreamReceiver::submit_collision(Searches::iterator search, Request request)
{
    auto& [key, own] = *search;
    const auto stretch = own.whole_collision().value_or(CollisionWatch::Stretch{});
    if (!d_pool.is_hurried(key) && d_pool.make_room(key)) {
        FramePool::Job& job =
            begin_job(search, own.take_collision(stretch, d_job.samples), request);
        job.claim = {stretch.end, job.frame.samples, false};
        job.is_collision = true;
        if (request.raw && own.decimation() > 1) {
            d_searches.begin()->second.copy_input(job.frame.first_sample(),
                                                  own.decimation() * job.frame.samples, job.input);
        }
        d_pool.submit(job);
    }
    own.drop_collision();
    d_collisions[key].latest_end = stretch.end;
    submit_waiting(d_collisions[key]);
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

std::optional<std::pair<StreamReceiver::Searches::iterator, StreamReceiver::Kind>>
StreamReceiver::next_event(int further)
{
    std::optional<std::pair<Searches::iterator, Kind>> next;
    std::int64_t earliest = std::numeric_limits<std::int64_t>::max();
    bool is_ready = true;
    for (auto own = d_searches.begin(); own != d_searches.end(); ++own) {
        Synchronizer& search = own->second;
        const auto offer = [&](Kind kind, std::int64_t end, const FoundFrame* found) {
            if (search.decimation() * end < earliest) {
                earliest = search.decimation() * end;
                next = {own, kind};
                is_ready = !d_bonded || !found || d_bonded->knows_twin(search, *found);
            }
        };
        const int wait = further / search.decimation() + (d_bonded ? d_bonded->wait_of(search) : 0);
        if (const auto stretch = search.whole_collision()) {
            offer(Kind::collision, stretch->end, nullptr);
        } else if (search.has_whole_frame(wait)) {
            offer(Kind::frame, search.pending()[0].end(), &search.pending().front());
        }
        if (search.has_whole_unread(wait)) {
            offer(Kind::unread, search.unread()[0].end(), &search.unread().front());
        }
    }
    return is_ready ? next : std::nullopt;
}

std::int64_t StreamReceiver::begin() const
{
    std::int64_t earliest = end();
    for (const auto& [user, search] : d_searches) {
        earliest = std::min(earliest, search.decimation() * search.begin());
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
        for (const auto& [kind, count] : own.unread) {
            all.unread[kind] += count;
        }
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
