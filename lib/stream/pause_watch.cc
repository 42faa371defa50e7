#include "stream/pause_watch.h"

namespace gr::kofdm {
namespace {

/// In samples. A stream's first reviews come sooner, as its first frames wait for them.
constexpr int first_interval = 4 * WhiteningFilter::piece_samples;
constexpr int longest_interval = 4096;

/// A switch waits so many samples at most for a frame's end, as its header may be false.
constexpr int longest_wait = 1 << 14;

} // namespace

PauseWatch::PauseWatch(const FrameFormat& format, const Acquirer::Repetition& repetition,
                       int antennas, int horizon)
    : d_disturbance(format, antennas, format.has_other_users()), d_preambles(format, repetition),
      d_horizon(horizon), d_interval(first_interval), d_next_review(first_interval + horizon)
{
}

void PauseWatch::start_afresh(std::int64_t position)
{
    d_reviewed = position;
    d_interval = first_interval;
    d_next_review = d_reviewed + d_interval + d_horizon;
    d_disturbance.forget();
}

void PauseWatch::note_unknown_frames(std::int64_t searched)
{
    note_frame(d_reviewed, searched + longest_wait);
}

bool PauseWatch::review(StreamBuffer& buffer, std::int64_t searched, std::int64_t earliest)
{
    if (!d_retunes.empty() && d_retunes.front() <= searched) {
        start_afresh(d_retunes.front());
        d_retunes.pop_front();
        d_frames.clear();
        if (!buffer.filter_at(d_reviewed) && buffer.switched_at() <= d_reviewed) {
            return false;
        }
        buffer.switch_filter(nullptr, d_reviewed);
        return true;
    }
    std::int64_t busy_until = earliest;
    for (const auto& [first, last] : d_frames) {
        busy_until = last < searched + longest_wait ? std::max(busy_until, last) : busy_until;
    }
    if (!filter()) {
        d_preambles.restart(d_reviewed);
    }
    bool switches = searched >= d_next_review &&
                    review_pieces(buffer, searched, buffer.switched_at() <= earliest);
    if (filter() && d_preambles.finds_one(buffer, *filter(), searched)) {
        start_afresh(searched);
        switches = true;
    }
    if (switches) {
        buffer.switch_filter(filter(), busy_until);
    }
    return switches;
}

/// True if the filter has changed.
bool PauseWatch::review_pieces(const StreamBuffer& buffer, std::int64_t searched, bool may_switch)
{
    constexpr int length = WhiteningFilter::piece_samples;
    d_pieces.clear();
    const std::int64_t last = searched - d_horizon;
    for (std::int64_t place = d_reviewed; place + length <= last;) {
        const auto frame = std::ranges::find_if(d_frames, [place](const auto& own) {
            return own.first < place + length && own.second > place;
        });
        if (frame == d_frames.end()) {
            d_pieces.push_back(buffer.piece_at(place));
        }
        place = frame == d_frames.end() ? place + length : frame->second;
    }
    d_reviewed = last;
    d_interval = std::min(2 * d_interval, longest_interval);
    d_next_review = searched + d_interval;
    // A later frame shows that one before it is over, whatever its header said.
    while (!d_frames.empty() && (d_frames.front().second <= last ||
                                 (d_frames.size() > 1 && d_frames[1].second <= last))) {
        d_frames.pop_front();
    }
    return may_switch && d_disturbance.review(d_pieces);
}

} // namespace gr::kofdm
