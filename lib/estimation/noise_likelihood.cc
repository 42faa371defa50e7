// The noise model's view of a vector of subcarriers.
#include "numeric/simd.h"

#include "estimation/noise_likelihood.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/noise_likelihood.cc"
#include <hwy/foreach_target.h>

#include "modem/matched_filter-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// Even a sure decoder may be wrong, and must not make a clean subcarrier look noisy.
constexpr float least_log_prior = -10;

/// The levels that one real part of a symbol may have had.
struct Candidates {
    Vector distance[Constellation::max_levels]; ///< beyond that of the nearest
    Vector log_prior[Constellation::max_levels];
    int count = 0;

    HWY_INLINE Vector likelihood(Vector inverse_spread) const
    {
        auto sum = all(0.0F);
        for (int label = 0; label < count; ++label) {
            sum += falling_exp(NegMulAdd(distance[label], inverse_spread, log_prior[label]));
        }
        return sum;
    }
};

/// Returns what the nearest level adds to ‖Y − X m‖².
HWY_INLINE Vector list_candidates(const Grid& step, const Matched<false>& matched,
                                  const Constellation& constellation, const Rows& prior_llrs,
                                  int part, int subcarrier, Candidates& candidates)
{
    const auto is_data = load_real(step.unknown, 0, subcarrier) > all(0.0F);
    const auto pilots = load(step.known, part / 2, subcarrier);
    const auto gain = all(step.code->gain()) * matched.channel_power;
    const bool is_sent = part % 2 < constellation.axes;
    candidates.count = is_sent ? constellation.levels() : 1;
    level_priors(constellation, is_sent ? prior_llrs : Rows{}, part, subcarrier,
                 candidates.log_prior);
    auto nearest = all(std::numeric_limits<float>::max());
    auto likeliest = Neg(nearest);
    for (int label = 0; label < candidates.count; ++label) {
        const auto level = IfThenElse(is_data, all(is_sent ? constellation.level[label] : 0.0F),
                                      part % 2 ? pilots.im : pilots.re);
        candidates.distance[label] =
            level * MulSub(level, gain, all(2.0F) * matched.projection[part]);
        nearest = Min(nearest, candidates.distance[label]);
        likeliest = Max(likeliest, candidates.log_prior[label]);
    }
    for (int label = 0; label < candidates.count; ++label) {
        candidates.distance[label] -= nearest;
        candidates.log_prior[label] =
            Max(candidates.log_prior[label] - likeliest, all(least_log_prior));
    }
    return nearest;
}

void likelihoods_of_step(const Grid& step, const Belief& belief, const Constellation& constellation,
                         const Rows& prior_llrs, std::span<const float> levels,
                         const Rows& likelihoods)
{
    const auto values = all(static_cast<float>(step.received.rows));
    const auto energy = all(step.code->gain() * static_cast<float>(step.code->symbols()));
    Candidates parts[Matched<false>::max_parts]; // NOLINT(*-member-init): filled as far as read
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const Matched<false> matched(step, belief, subcarrier);
        auto distance = matched.received_power;
        for (int part = 0; part < matched.parts; ++part) {
            distance += list_candidates(step, matched, constellation, prior_llrs, part, subcarrier,
                                        parts[part]);
        }
        auto best = all(std::numeric_limits<float>::lowest());
        for (int level = 0; level < count_of(levels); ++level) {
            const auto inverse =
                all(1.0F) / MulAdd(energy, Max(matched.variance, all(0.0F)), all(levels[level]));
            auto sum = NegMulAdd(distance, inverse, values * hn::Log(Floats{}, inverse));
            for (int part = 0; part < matched.parts; part += 2) {
                sum += hn::Log(Floats{}, parts[part].likelihood(inverse) *
                                             parts[part + 1].likelihood(inverse));
            }
            best = Max(best, sum);
            store(sum, likelihoods, level, subcarrier);
        }
        for (int level = 0; level < count_of(levels); ++level) {
            store(falling_exp(load_real(likelihoods, level, subcarrier) - best), likelihoods, level,
                  subcarrier);
        }
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(likelihoods_of_step);

void noise_likelihoods(const Grid& step, const Belief& belief, const Constellation& constellation,
                       const Rows& prior_llrs, std::span<const float> levels,
                       const Rows& likelihoods)
{
    HWY_DYNAMIC_DISPATCH(likelihoods_of_step)(step, belief, constellation, prior_llrs, levels,
                                              likelihoods);
}

} // namespace gr::kofdm
#endif
