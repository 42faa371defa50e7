#include "link/candidate_judge.h"

namespace gr::kofdm {

CandidateJudge::CandidateJudge(const FormatPointer& format, int antennas)
    : d_format(format), d_preambles(*format, format->make_acquirer(antennas),
                                    antennas > 1 ? format->make_lone_acquirer() : nullptr),
      d_headers(make_frame_reader(format, {}, antennas))
{
}

Judgement CandidateJudge::judge(const Candidate& candidate, const HeldSamples& held,
                                std::int64_t readable_end)
{
    Antennas samples;
    for (int antenna = 0; antenna < count_of(held.antennas); ++antenna) {
        samples.push_back(held.at(antenna, candidate.start));
    }
    Judgement judgement;
    judgement.needed_end = candidate.needed_end;
    const auto take = [&](Acquirer::Result& reading) {
        judgement.has_preamble = judgement.has_preamble || reading.acquisition.is_sure;
        FoundFrame found;
        found.frame.acquisition = reading.acquisition;
        found.dc = reading.dc;
        found.frame.acquisition.origin += candidate.start;
        if (!read_headers(found, held)) {
            judgement.needed_end = found.end();
            return judgement.needed_end > held.end;
        }
        judgement.found = std::move(found);
        if (d_layout.last().role == Role::body) {
            judgement.body_start = d_layout.last().first_sample;
        }
        return true;
    };
    const auto available =
        static_cast<int>(std::min<std::int64_t>(readable_end - candidate.start, 1 << 30));
    if (const int needed = d_preambles.read(samples, candidate.cfo, available, take); needed > 0) {
        judgement.needed_end = candidate.start + needed;
    }
    return judgement;
}

/// Leaves in `found` the length of the frame, or else that up to the header which failed or whose
/// samples have not come.
bool CandidateJudge::read_headers(FoundFrame& found, const HeldSamples& held)
{
    Frame& frame = found.frame;
    d_layout = d_format->opening();
    for (; !d_layout.is_complete(); d_format->extend(d_layout, frame.header)) {
        found.length = d_layout.samples();
        if (found.end() > held.end) {
            return false;
        }
        found.correct(held, 0, found.length, d_samples);
        auto header = d_headers->read_header(frame.acquisition, d_layout, frame.header, d_samples);
        header = header ? header : d_format->fall_back(frame.header);
        if (!header) {
            return false;
        }
        frame.header = *header;
    }
    frame.samples = d_layout.samples();
    frame.standard = d_format->standard(frame.header.mcs);
    found.length = frame.samples + d_layout.last().slack;
    return true;
}

} // namespace gr::kofdm
