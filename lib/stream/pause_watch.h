#pragma once

#include "stream/preamble_watch.h"

namespace gr::kofdm {

/// Shows the stream's pauses to the model of its lasting disturbance, and switches the buffer's
/// filter between frames. It acts at fixed places of the search, however the stream is cut.
class PauseWatch {
public:
    /// A frame that began `horizon` samples before the search's place has been found.
    PauseWatch(const FrameFormat& format, const Acquirer::Repetition& repetition, int antennas,
               int horizon);

    void note_frame(std::int64_t first, std::int64_t last) { d_frames.emplace_back(first, last); }
    /// The search has passed over frames up to this place, so none of that is known to be a pause.
    void note_unknown_frames(std::int64_t searched);
    /// What it has learned does not hold from this place on.
    void note_retune(std::int64_t position) { d_retunes.push_back(position); }

    /// The search calls `review` once it has come this far.
    std::int64_t next_review() const
    {
        const std::int64_t next =
            filter() ? std::min(d_next_review, d_preambles.next()) : d_next_review;
        return d_retunes.empty() ? next : std::min(next, d_retunes.front());
    }
    /// True if samples have changed. None before `earliest` do.
    bool review(StreamBuffer& buffer, std::int64_t searched, std::int64_t earliest);

    /// The first sample that it still needs.
    std::int64_t begin() const
    {
        return filter() ? std::min(d_reviewed, d_preambles.begin()) : d_reviewed;
    }

    const FilterPointer& filter() const { return d_disturbance.filter(); }

private:
    void start_afresh(std::int64_t position);
    bool review_pieces(const StreamBuffer& buffer, std::int64_t searched, bool may_switch);

    LastingDisturbance d_disturbance;
    PreambleWatch d_preambles;
    int d_horizon;
    int d_interval;
    std::int64_t d_reviewed = 0;
    std::int64_t d_next_review;
    std::deque<std::pair<std::int64_t, std::int64_t>> d_frames;
    std::deque<std::int64_t> d_retunes;
    std::vector<LastingDisturbance::Piece> d_pieces;
};

} // namespace gr::kofdm
