#pragma once

#include "link/found_frame.h"
#include "link/frame_reader.h"
#include "sync/preamble_reader.h"

namespace gr::kofdm {

/// A place at which the detector suspects a preamble.
struct Candidate {
    std::int64_t start = 0;
    float cfo = 0;               ///< a float, so that two detectors agree on it
    std::int64_t needed_end = 0; ///< of the stream, before it can be judged

    static Candidate of(Acquirer::Guess guess, const Acquirer& acquirer)
    {
        return {guess.start, static_cast<float>(guess.cfo), guess.start + acquirer.reach_ahead()};
    }
    bool operator==(const Candidate&) const = default;
};

struct Judgement {
    std::optional<FoundFrame> found; ///< if its headers were read
    std::optional<int> body_start;   ///< in its samples, if it has a body
    bool has_preamble = false;
    std::int64_t needed_end = 0; ///< beyond the stream's, if it has to wait for more samples
};

/// Reads a candidate's preamble and headers. The result depends on the samples alone, so any thread
/// may be asked.
class CandidateJudge {
public:
    CandidateJudge(const FormatPointer& format, int antennas);

    PreambleReader& preambles() { return d_preambles; }

    /// Zeros follow the samples' end up to `readable_end`.
    Judgement judge(const Candidate& candidate, const HeldSamples& held, std::int64_t readable_end);

private:
    bool read_headers(FoundFrame& found, const HeldSamples& held);

    FormatPointer d_format;
    PreambleReader d_preambles;
    std::unique_ptr<FrameReader> d_headers;
    FrameLayout d_layout;
    std::vector<Samples> d_samples;
};

} // namespace gr::kofdm
