// The noise model's view of a vector of subcarriers.
#include "numeric/simd.h"

#include "interference/noise_likelihood.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "interference/noise_likelihood.cc"
#include <hwy/foreach_target.h>

#include "modem/stream_pair-inl.h"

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

/// A step's subcarriers, as independent measurements of each real part of its symbols.
struct Parts {
    int count;
    Vector projection[Matched<false>::max_parts]; ///< the part's estimate, times its gain
    Vector gain[Matched<false>::max_parts];
    Vector power;  ///< with the parts' distances, it sums to ‖Y − X m‖²
    Vector values; ///< that were received

    // NOLINTNEXTLINE(*-member-init): the arrays are filled as far as they are read
    HWY_INLINE Parts(const Grid& step, const Belief& belief, int subcarrier)
        : count(2 * step.code->symbols()), power(all(0.0F)), values(all(0.0F))
    {
        for (int row = 0; row < step.received.rows; ++row) {
            const auto own = norm(load(step.received, row, subcarrier));
            power += own;
            values += IfThenElseZero(own > all(0.0F), all(1.0F));
        }
        if (!step.code->is_orthogonal()) {
            separate_streams(step, belief, subcarrier);
            return;
        }
        const Matched<false> matched(step, belief, subcarrier);
        std::copy_n(matched.projection, count, projection);
        std::fill_n(gain, count, all(step.code->gain()) * matched.channel_power);
    }

    /// By zero forcing. It leaves out that the streams' errors correlate, which does not bias the
    /// level, and spares a search over all pairs of symbols for each level.
    HWY_INLINE void separate_streams(const Grid& step, const Belief& belief, int subcarrier)
    {
        const StreamChannel channel(step, belief, subcarrier);
        const auto tiny = all(1e-20F);
        for (int symbol = 0; symbol < step.code->symbols(); ++symbol) {
            const auto [slot, stream] = std::div(symbol, 2);
            const auto inverse = all(1.0F) / (channel.power[1 - stream] + tiny);
            const ComplexVector rival = channel.match(step, slot, 1 - stream, subcarrier);
            const ComplexVector leak =
                stream == 0 ? channel.cross * rival : conj_times(channel.cross, rival);
            const ComplexVector own =
                channel.match(step, slot, stream, subcarrier) - leak * inverse;
            const auto own_gain =
                Max(NegMulAdd(norm(channel.cross), inverse, channel.power[stream]),
                    MulAdd(all(1e-4F), channel.power[stream], tiny));
            projection[2 * symbol] = own.re;
            projection[2 * symbol + 1] = own.im;
            gain[2 * symbol] = gain[2 * symbol + 1] = own_gain;
            if (stream == 0) { // Its projection on both streams gives way to their estimates.
                power -= norm(rival) * inverse;
            } else {
                power += norm(own) / own_gain;
            }
        }
    }
};

/// Returns what the nearest level adds to ‖Y − X m‖².
HWY_INLINE Vector list_candidates(const Grid& step, const Parts& measured,
                                  const Constellation& constellation, const Rows& prior_llrs,
                                  int part, int subcarrier, Candidates& candidates)
{
    // The last step of two streams may lack its second slot.
    const int row = step.code->is_orthogonal() ? 0 : part / 4 * step.antennas;
    const auto is_data = And(load_real(step.unknown, 0, subcarrier) > all(0.0F),
                             norm(load(step.received, row, subcarrier)) > all(0.0F));
    const auto pilots = load(step.known, part / 2, subcarrier);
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
            level * MulSub(level, measured.gain[part], all(2.0F) * measured.projection[part]);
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
    const auto energy = all(step.code->is_orthogonal()
                                ? step.code->gain() * static_cast<float>(step.code->symbols())
                                : 1);
    Candidates parts[Matched<false>::max_parts]; // NOLINT(*-member-init): filled as far as read
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const Parts measured(step, belief, subcarrier);
        const auto variance = Max(load_real(belief.variance, 0, subcarrier), all(0.0F));
        auto distance = measured.power;
        for (int part = 0; part < measured.count; ++part) {
            distance += list_candidates(step, measured, constellation, prior_llrs, part, subcarrier,
                                        parts[part]);
        }
        auto best = all(std::numeric_limits<float>::lowest());
        for (int level = 0; level < count_of(levels); ++level) {
            const auto inverse = all(1.0F) / MulAdd(energy, variance, all(levels[level]));
            auto sum = NegMulAdd(distance, inverse, measured.values * hn::Log(Floats{}, inverse));
            for (int part = 0; part < measured.count; part += 2) {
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
