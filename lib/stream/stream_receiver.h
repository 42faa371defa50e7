#pragma once

#include "stream/bonded_channel.h"
#include "stream/frame_pool.h"
#include "stream/search_lag.h"

namespace gr::kofdm {

/// Of one user, or of all for `every_user`. A bonded channel has three: the whole's, then those of
/// its halves.
UserFormats user_formats(const LinkConfig& link, int user, bool every_user);

/// The whole receiver: samples in, frames out. The Receiver block and the arrays run it.
///
/// Each user has a search of its own, and so its own timing, CFO and level. Frames come in the
/// order in which they end, and of two that end together the lower user's.
class StreamReceiver {
public:
    StreamReceiver(const UserFormats& formats, int antennas, const ReceiverConfig& config,
                   const Concurrency& concurrency, FramePool::Delivery deliver,
                   FramePool::Failure report_failure);

    /// Takes the next samples of each antenna. After the last, it waits until all is delivered.
    void push(std::span<const void* const> antennas, int count, bool is_last, Request request);

    /// For the pushing thread to add to, before the push that holds a mark's sample.
    StreamMarks& marks() { return d_marks; }

    /// The stream's length so far.
    std::int64_t end() const { return d_searches.begin()->second.end(); }

    /// What the searches know: what tells of the stream once, and what tells of frames summed.
    /// Only the pushing thread may ask.
    Statistics search_statistics() const;

    /// Those with what the decoding knows. Any thread may ask.
    Statistics with_decoding(Statistics searched) const;

    /// Delivers every whole frame, without waiting for the end of a collision.
    void stop();

    FramePool& pool() { return d_pool; }

private:
    struct Collisions {
        std::vector<FramePool::Job> waiting; ///< for the end of the one that is open
        std::int64_t latest_end = 0;
    };

    void submit_waiting(Collisions& collisions);
    using Searches = std::map<std::optional<int>, Synchronizer>;
    bool is_shared() const { return !d_is_live && d_pool.workers() > 1; }
    std::int64_t begin() const; ///< the earliest place at which a frame may yet begin
    void search_slice(std::span<const void* const> antennas, int count, bool is_last);

    enum class Kind { collision, frame, unread };
    /// What ends first of all that the searches hold.
    std::optional<std::pair<Searches::iterator, Kind>> next_event(int further);
    void submit_events(Request request);
    void submit_frame(Searches::iterator search, Request request);
    void submit_twins(Searches::iterator search, Request request);
    void submit_unread(Searches::iterator search, Request request, bool fills_both_halves);
    void submit_collision(Searches::iterator search, Request request);
    bool must_wait(Searches::iterator search);
    FramePool::Job& frame_job(Searches::iterator search, Request request);
    FramePool::Job& begin_job(Searches::iterator search, Frame frame, Request request);

    Searches d_searches;
    std::optional<BondedChannel> d_bonded;
    StreamMarks d_marks;
    int d_latest_path; ///< in samples after a frame's origin
    bool d_is_live;
    SearchLag d_lag{d_marks.sample_rate()};
    std::optional<int> d_latest_user;
    FramePool::Job d_job;
    std::map<std::optional<int>, Collisions> d_collisions;
    FramePool d_pool; ///< last, so that its workers end first
};

} // namespace gr::kofdm
