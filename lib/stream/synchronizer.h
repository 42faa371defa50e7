#pragma once

#include "stream/collision_watch.h"
#include "stream/leads.h"
#include "stream/lookahead.h"
#include "stream/pause_watch.h"
#include "stream/signal_end.h"
#include "stream/stream_marks.h"

#include <gnuradio/kofdm/statistics.h>

#include <deque>

namespace gr::kofdm {

/// Finds frames in a stream and reads their headers. How the stream is cut makes no difference,
/// unless a tone jumps within the last symbol of a header or a frame.
///
/// The search goes on inside a frame, since its header may be false. Frames are handed over in the
/// order in which they end, so a header that claims too much neither hides nor delays another.
class Synchronizer {
public:
    enum class Use {
        receiver,
        block,       ///< that decodes by itself or not at all: it sees no bodies and no collisions
        second_look, ///< at samples that another search has whitened already
        whole_channel, ///< whose halves are searched too: it detects nothing, but follows their
                       ///< leads
    };

    Synchronizer(const FormatPointer& format, int antennas, Use use = Use::receiver);

    /// From now on the pool's workers help, when they have nothing else to do.
    void share_with(FramePool& pool)
    {
        d_lookahead.emplace(d_format, d_buffer.antennas(), d_validator, pool);
    }

    /// A live search that falls behind first spends less on headers, and then only counts clear
    /// preambles, as dropped frames.
    void set_pressure(bool is_hurried, bool sheds)
    {
        d_validator.set_hurried(is_hurried);
        d_sheds = sheds;
    }

    /// Makes it the search of half a channel. It leads the `whole` one's to each frame that it
    /// finds, and leaves to it those that fill the channel.
    void serve(Synchronizer& whole) { d_whole = &whole; }
    int decimation() const { return d_whole ? 2 : 1; }

    /// Every frame that begins before this place has been found.
    std::int64_t known_until() const;

    /// For the whole channel, before each push: that place, and the first sample that a frame of
    /// either half may ask for.
    void note_halves(std::int64_t known_until, std::int64_t begin)
    {
        d_led_until = known_until;
        d_kept_from = begin;
    }

    /// Takes the next samples of each antenna. At a retune in `marks` it forgets the disturbance.
    void push(std::span<const void* const> antennas, int count, const StreamMarks* marks = nullptr);

    /// Says that no more will come, so that a short frame at the end need not wait for a late
    /// antenna, nor a body for its slack. An aggregate then ends with the stream.
    void finish();
    bool would_gain_by_finish() const;

    /// The stream's length so far, and the earliest place at which a frame may yet begin.
    std::int64_t end() const { return d_buffer.end(); }
    std::int64_t begin() const { return d_buffer.begin(); }

    /// The frames that were found and not yet dropped, in the order in which they end.
    const std::deque<FoundFrame>& pending() const { return d_pending; }

    /// Likewise those that cannot be read. They wait only so that their level can be measured.
    const std::deque<FoundFrame>& unread() const { return d_unread; }
    bool has_whole_unread(int further) const
    {
        return !d_unread.empty() && (d_has_finished || d_unread.front().end() + further <= end());
    }
    void drop_unread() { d_unread.pop_front(); }

    /// Drops a frame of either list, and counts it no more: another search has it too.
    void retract(bool is_unread, std::size_t index);

    /// How many of a frame's samples have come.
    int available(const FoundFrame& found) const;
    /// Whether the first has come, and so many `further` samples.
    bool has_whole_frame(int further = 0) const;

    /// Before the first is decoded: looks for its signal's end, and writes its corrected samples.
    Claim take_samples(std::vector<Samples>& out);

    /// A busy stretch around a collision, once it has ended and no pending frame ends before it.
    std::optional<CollisionWatch::Stretch> whole_collision();
    /// Writes its samples, and returns its place. `drop_collision` ends it.
    Frame take_collision(CollisionWatch::Stretch stretch, std::vector<Samples>& out) const;
    bool is_in_collision() const { return d_collisions.is_open(); }
    void drop_collision() { d_collisions.drop(); }

    /// Each antenna's samples as they came, from a held one on. Zeros follow the end.
    void copy_input(std::int64_t first, int count, Samples& out) const;
    /// Their mean power in a frame, as far as the frame is sure to have come.
    std::vector<double> powers(const FoundFrame& found) const;

    /// Writes each antenna's corrected samples `first` to `last` of a pending frame.
    void correct(const FoundFrame& found, int first, int last, std::vector<Samples>& out) const;
    void drop(std::size_t index = 0);

    /// Fills in what the search knows.
    void count(Statistics& statistics, double sample_rate) const;

private:
    void discard_old_samples();
    void search();
    bool detect();
    bool follow_leads();
    bool lead_to(const FoundFrame& found);
    bool has_readable_candidate() const;
    Acquirer::Place place_of(std::int64_t start) const;
    bool validate(Candidate& candidate, std::int64_t readable_end);
    void shed(const Candidate& candidate);
    std::string_view unread_kind(const Frame& frame, bool has_body) const;
    void accept(FoundFrame found, bool has_body);
    void review_pauses();
    HeldSamples held() const { return d_buffer.held(); }

    FormatPointer d_format;
    Use d_use;
    CandidateValidator d_validator;
    PreambleReader& d_reader = d_validator.preambles();
    Acquirer& d_acquirer = d_reader.acquirer();
    Acquirer::Repetition d_repetition;
    std::optional<Lookahead> d_lookahead;
    bool d_sheds = false;

    int d_history; ///< samples kept behind the search
    int d_horizon; ///< a preamble that began so long ago has been found, however the stream is cut
    StreamBuffer d_buffer;
    PauseWatch d_pauses;
    CollisionWatch d_collisions;
    bool d_has_finished = false;                 ///< and zeros follow the end
    std::vector<std::vector<PeriodSums>> d_sums; ///< of each antenna's next periods
    std::size_t d_next_sum = 0;
    std::int64_t d_searched = 0;
    std::optional<Candidate> d_candidate;
    std::int64_t d_holdoff_until; ///< the end of the latest preamble
    std::int64_t d_busy_until;    ///< the end of the latest frame
    std::deque<FoundFrame> d_pending, d_unread;
    std::deque<SureFrame> d_sure_frames; ///< among the held samples, in order
    std::deque<double> d_powers_before;  ///< of the latest frames
    Statistics d_statistics;
    std::array<std::uint64_t, max_antennas>
        d_unused{};                      ///< frames that each antenna was left out of
    std::optional<Acquisition> d_latest; ///< of a frame whose header was read

    // Of a channel with halves.
    Synchronizer* d_whole = nullptr;
    Leads d_leads;
    std::optional<Header> d_led_header; ///< of the candidate
    std::int64_t d_led_until = 0;
    std::int64_t d_kept_from = std::numeric_limits<std::int64_t>::max();
};

} // namespace gr::kofdm
