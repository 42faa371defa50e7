#pragma once

#include "stream/candidate_validator.h"
#include "stream/frame_pool.h"

namespace gr::kofdm {

/// For a search that has not read the header: the samples within which a frame's STFs may lie.
int reach_of_stfs(const FrameFormat& format);

/// Lets a pool's workers share a search. What the search detects depends on the headers before,
/// so a second detector runs ahead of it, and the workers validate its clear peaks side by side.
/// The search takes the validations that it would have made itself, and so finds the same frames.
class Lookahead {
public:
    /// The search's own validator serves the thread that runs the search.
    Lookahead(FormatPointer format, int antennas, CandidateValidator& own_validator,
              FramePool& pool);

    /// `sums` are each antenna's, of the periods from the place `first` on. It does nothing while
    /// the workers have frames to decode, or the stream has few candidates.
    void look_ahead(std::span<const std::vector<PeriodSums>> sums, std::int64_t first,
                    const HeldSamples& held);

    std::optional<Validation> take(const Candidate& candidate);

    /// Call it when the samples change.
    void forget() { d_findings.clear(); }

private:
    struct Finding {
        Candidate candidate;
        std::optional<Validation> validation;
    };

    FormatPointer d_format;
    int d_antennas;
    CandidateValidator& d_own_validator;
    FramePool& d_pool;
    int d_asked = 0; ///< since it last looked ahead
    std::unique_ptr<Acquirer> d_detector;
    std::int64_t d_seen = 0; ///< samples, by which the detector counts its places
    std::vector<std::unique_ptr<CandidateValidator>> d_validators; ///< a worker makes its own
    std::deque<Finding> d_findings;
};

} // namespace gr::kofdm
