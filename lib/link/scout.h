#pragma once

#include "link/candidate_judge.h"
#include "link/frame_pool.h"

namespace gr::kofdm {

/// Lets a pool's workers share a search. What the search detects depends on the headers before,
/// so a second detector runs ahead of it, and the workers judge its clear peaks side by side.
/// The search takes the judgements that it would have made itself, and so finds the same frames.
class Scout {
public:
    /// The search's own judge serves the thread that runs the search.
    Scout(FormatPointer format, int antennas, CandidateJudge& own_judge, FramePool& pool);

    /// `sums` are each antenna's, of the periods from the place `first` on. It does nothing while
    /// the workers have frames to decode, or the stream has few candidates.
    void look_ahead(std::span<const std::vector<PeriodSums>> sums, std::int64_t first,
                    const HeldSamples& held);

    std::optional<Judgement> take(const Candidate& candidate);

    /// Call it when the samples change.
    void forget() { d_findings.clear(); }

private:
    struct Finding {
        Candidate candidate;
        std::optional<Judgement> judgement;
    };

    FormatPointer d_format;
    int d_antennas;
    CandidateJudge& d_own_judge;
    FramePool& d_pool;
    int d_asked = 0; ///< since it last looked ahead
    std::unique_ptr<Acquirer> d_detector;
    std::int64_t d_seen = 0; ///< samples, by which the detector counts its places
    std::vector<std::unique_ptr<CandidateJudge>> d_judges; ///< a worker makes its own
    std::deque<Finding> d_findings;
};

} // namespace gr::kofdm
