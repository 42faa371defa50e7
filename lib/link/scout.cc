#include "link/scout.h"

#include <utility>

namespace gr::kofdm {
namespace {

/// With fewer at a time, the second detector costs more than the sharing saves.
constexpr int least_candidates = 6;

} // namespace

Scout::Scout(FormatPointer format, int antennas, CandidateJudge& own_judge, FramePool& pool)
    : d_format(std::move(format)), d_antennas(antennas), d_own_judge(own_judge), d_pool(pool),
      d_detector(d_format->make_acquirer(antennas)), d_judges(pool.workers())
{
}

void Scout::look_ahead(std::span<const std::vector<PeriodSums>> sums, std::int64_t first,
                       const HeldSamples& held)
{
    forget();
    if (std::exchange(d_asked, 0) < least_candidates || !d_pool.is_hungry()) {
        return;
    }
    const auto [period, lag, window] = d_detector->repetition();
    const std::int64_t skipped = first - d_seen;
    std::int64_t deaf_until = first - window;
    std::array<PeriodSums, max_antennas> now;
    for (std::size_t index = 0; index < sums[0].size(); ++index) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            now[antenna] = sums[antenna][index];
        }
        d_seen += period;
        const bool is_deaf = skipped + d_seen - window < deaf_until;
        auto guess =
            d_detector->detect(std::span(now).first(d_antennas),
                               is_deaf ? Acquirer::Place::preamble : Acquirer::Place::frame);
        if (!guess) {
            continue;
        }
        guess->start += skipped;
        const Candidate candidate = Candidate::of(*guess, *d_detector);
        deaf_until = candidate.start + d_format->preamble().samples - d_format->fft_size();
        if (candidate.start >= first && candidate.needed_end <= held.end) {
            d_findings.push_back({candidate, {}});
        }
    }
    d_pool.share(count_of(d_findings), [&](int task, int worker) {
        auto& judge = d_judges[worker];
        if (worker > 0 && !judge) {
            judge = std::make_unique<CandidateJudge>(d_format, d_antennas);
        }
        d_findings[task].judgement =
            (worker > 0 ? *judge : d_own_judge).judge(d_findings[task].candidate, held, held.end);
    });
}

std::optional<Judgement> Scout::take(const Candidate& candidate)
{
    ++d_asked;
    while (!d_findings.empty() && d_findings.front().candidate.start < candidate.start) {
        d_findings.pop_front();
    }
    if (d_findings.empty() || d_findings.front().candidate != candidate) {
        return std::nullopt;
    }
    return std::exchange(d_findings.front().judgement, std::nullopt);
}

} // namespace gr::kofdm
