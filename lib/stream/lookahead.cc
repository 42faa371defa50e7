#include "stream/lookahead.h"

#include <utility>

namespace gr::kofdm {
namespace {

/// With fewer at a time, the second detector costs more than the sharing saves.
constexpr int least_candidates = 6;

} // namespace

int reach_of_stfs(const FrameFormat& format)
{
    // A body's STF, if there is one, follows four symbols after the preamble.
    return format.preamble_reach() + (format.any_body() ? 5 * format.symbol_samples() : 0);
}

Lookahead::Lookahead(FormatPointer format, int antennas, CandidateValidator& own_validator,
                     FramePool& pool)
    : d_format(std::move(format)), d_antennas(antennas), d_own_validator(own_validator),
      d_pool(pool), d_detector(d_format->make_acquirer(antennas)), d_validators(pool.workers())
{
}

void Lookahead::look_ahead(std::span<const std::vector<PeriodSums>> sums, std::int64_t first,
                           const HeldSamples& held)
{
    forget();
    if (std::exchange(d_asked, 0) < least_candidates || !d_pool.is_nearly_idle()) {
        return;
    }
    const auto [period, lag, window] = d_detector->repetition();
    const std::int64_t skipped = first - d_seen;
    std::int64_t holdoff_until = first - window;
    std::array<PeriodSums, max_antennas> now;
    for (std::size_t index = 0; index < sums[0].size(); ++index) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            now[antenna] = sums[antenna][index];
        }
        d_seen += period;
        const bool is_held_off = skipped + d_seen - window < holdoff_until;
        auto guess =
            d_detector->detect(std::span(now).first(d_antennas),
                               is_held_off ? Acquirer::Place::preamble : Acquirer::Place::frame);
        if (!guess) {
            continue;
        }
        guess->start += skipped;
        const Candidate candidate = Candidate::of(*guess, *d_detector);
        holdoff_until = candidate.start + reach_of_stfs(*d_format);
        if (candidate.start >= first && candidate.needed_end <= held.end) {
            d_findings.push_back({candidate, {}});
        }
    }
    d_pool.share(count_of(d_findings), [&](int task, int worker) {
        auto& validator = d_validators[worker];
        if (worker > 0 && !validator) {
            validator = std::make_unique<CandidateValidator>(d_format, d_antennas);
        }
        d_findings[task].validation = (worker > 0 ? *validator : d_own_validator)
                                          .validate(d_findings[task].candidate, held, held.end);
    });
}

std::optional<Validation> Lookahead::take(const Candidate& candidate)
{
    ++d_asked;
    while (!d_findings.empty() && d_findings.front().candidate.start < candidate.start) {
        d_findings.pop_front();
    }
    if (d_findings.empty() || d_findings.front().candidate != candidate) {
        return std::nullopt;
    }
    return std::exchange(d_findings.front().validation, std::nullopt);
}

} // namespace gr::kofdm
