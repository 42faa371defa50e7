// The E-step, on a vector of subcarriers at a time. The papers' EM needs the first two moments of
// each symbol: (25) and (26) of the SISO paper, and (22) and (23) of the MIMO paper. Expectation
// propagation follows Minka, "Expectation Propagation for Approximate Bayesian Inference", 2001:
// `remove_step` makes the cavity, `mix_points` or `mix_parts` the mixture, and `site_of` the site.
// docs/receiver.md numbers those equations (3) to (6).
#include "numeric/simd.h"

#include "estimation/e_step.h"
#include "estimation/stream_e_step.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/e_step.cc"
#include <hwy/foreach_target.h>

#include "modem/matched_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

constexpr int max_levels = Constellation::max_levels;

/// Beyond so many points the exact mixture gains nothing: neighbours have about the same energy.
constexpr int most_mixed_points = 256;
constexpr float lowest = std::numeric_limits<float>::lowest();

/// E s, E s², E s³ and E s⁴ of one real part.
struct Moments {
    Vector first, second, third, fourth;

    static HWY_INLINE Moments certain(Vector value)
    {
        const auto square = value * value;
        return {value, square, square * value, square * square};
    }
};

/// The posterior of one part, whose log-likelihood is `linear` s − `quadratic` s²: (22) and (23) of
/// the MIMO paper, with the decoder's prior.
template <int Levels>
HWY_INLINE Moments part_moments(const Constellation& constellation, Vector linear, Vector quadratic,
                                Vector* log_probability, bool hard)
{
    auto best = all(lowest);
#pragma GCC unroll 8
    for (int label = 0; label < Levels; ++label) {
        const auto level = all(constellation.level[label]);
        log_probability[label] += level * NegMulAdd(level, quadratic, linear);
        best = Max(best, log_probability[label]);
    }
    auto sum = all(0.0F);
    Moments moments = Moments::certain(sum);
#pragma GCC unroll 8
    for (int label = 0; label < Levels; ++label) {
        const auto level = all(constellation.level[label]);
        auto term = hard ? IfThenElseZero(log_probability[label] == best, all(1.0F))
                         : falling_exp(log_probability[label] - best);
        sum += term;
        moments.first += term *= level;
        moments.second += term *= level;
        moments.third += term *= level;
        moments.fourth += term * level;
    }
    const auto scale = all(1.0F) / sum;
    return {moments.first * scale, moments.second * scale, moments.third * scale,
            moments.fourth * scale};
}

/// Out of line, as a copy in every kernel would be long, and seldom run.
HWY_NOINLINE Moments dense_moments(const Constellation& constellation, Vector linear,
                                   Vector quadratic, Vector* log_probability, bool hard)
{
    return constellation.axis_bits == 4
               ? part_moments<16>(constellation, linear, quadratic, log_probability, hard)
               : part_moments<32>(constellation, linear, quadratic, log_probability, hard);
}

/// The same for 2 or 4 equally likely levels, at half the cost: the levels ±l differ by a power of
/// one exponential.
template <int Levels>
HWY_INLINE Moments symmetric_moments(const Constellation& constellation, Vector linear,
                                     Vector quadratic)
{
    const auto unit = all(-constellation.level[Levels / 2 - 1]);
    const auto pull = all(2.0F) * unit * Abs(linear);
    // The bound keeps its cube clear of denormal numbers.
    const auto mirrored = falling_exp(Max(Neg(pull), all(-18.0F)));
    auto inner = all(1.0F);
    auto outer = all(0.0F);
    if constexpr (Levels == 4) {
        const auto lead = NegMulAdd(all(8.0F) * unit * unit, quadratic, pull);
        const auto weaker = falling_exp(Neg(Abs(lead)));
        outer = IfThenElse(lead > outer, inner, weaker);
        inner = IfThenElse(lead > all(0.0F), weaker, inner);
    }
    const auto outer_mirrored = outer * mirrored * (mirrored * mirrored);
    const auto inner_even = MulAdd(inner, mirrored, inner);
    const auto inner_odd = NegMulAdd(inner, mirrored, inner);
    const auto outer_even = outer + outer_mirrored;
    const auto outer_odd = outer - outer_mirrored;
    const auto signed_unit = CopySignToAbs(unit, linear);
    auto scale = signed_unit / (inner_even + outer_even);
    Moments moments{};
    moments.first = MulAdd(all(3.0F), outer_odd, inner_odd) * scale;
    moments.second = MulAdd(all(9.0F), outer_even, inner_even) * (scale *= signed_unit);
    moments.third = MulAdd(all(27.0F), outer_odd, inner_odd) * (scale *= signed_unit);
    moments.fourth = MulAdd(all(81.0F), outer_even, inner_even) * (scale * signed_unit);
    return moments;
}

HWY_INLINE Moments part_moments(const Constellation& constellation, Vector linear, Vector quadratic,
                                const Rows& prior_llrs, int part, int subcarrier, bool hard)
{
    if (prior_llrs.empty() && !hard && constellation.axis_bits <= 2) {
        return constellation.axis_bits == 1
                   ? symmetric_moments<2>(constellation, linear, quadratic)
                   : symmetric_moments<4>(constellation, linear, quadratic);
    }
    Vector log_probability[max_levels];
    level_priors(constellation, prior_llrs, part, subcarrier, log_probability);
    switch (constellation.axis_bits) {
    case 1:
        return part_moments<2>(constellation, linear, quadratic, log_probability, hard);
    case 2:
        return part_moments<4>(constellation, linear, quadratic, log_probability, hard);
    case 3:
        return part_moments<8>(constellation, linear, quadratic, log_probability, hard);
    default:
        return dense_moments(constellation, linear, quadratic, log_probability, hard);
    }
}

/// Of one part of 8-PSK, under the better sign of the other part, whose pull is `across`.
HWY_INLINE Moments psk8_moments(const Constellation& constellation, Vector linear, Vector across,
                                bool hard)
{
    Vector log_probability[4];
    for (int label = 0; label < 4; ++label) {
        log_probability[label] = Abs(across * all(constellation.level[label ^ 2]));
    }
    return part_moments<4>(constellation, linear, all(0.0F), log_probability, hard);
}

/// The posterior of a vector of codewords X.
template <bool IsSingle>
struct Codewords {
    Moments part[Matched<IsSingle>::max_parts];
    ComplexVector correlation[Matched<IsSingle>::max_links]; ///< E[X]ᴴ Y
    Vector energy;                                           ///< E Xᴴ X, a multiple of I
    Vector mean_energy;                                      ///< E[X]ᴴ E[X]

    // NOLINTNEXTLINE(*-member-init): the arrays are filled as far as they are read
    HWY_INLINE Codewords(const Grid& step, const Matched<IsSingle>& matched,
                         const Constellation& constellation, Method method, const Rows& prior_llrs,
                         int subcarrier)
        : energy(all(0.0F)), mean_energy(all(0.0F))
    {
        part[0] = part[1] = Moments::certain(energy); // there are always two, but only we know it
        const auto gain = all(step.code->gain());
        const auto is_data = load_real(step.unknown, 0, subcarrier) > all(0.0F);
        const auto inverse = all(1.0F) / matched.spread;
#pragma GCC unroll 2
        for (int index = 0; index < matched.parts; ++index) {
            const auto pilot = load(step.known, index / 2, subcarrier);
            part[index] = Moments::certain(index % 2 ? pilot.im : pilot.re);
            if (method != Method::pilots && index % 2 < constellation.axes) {
                const bool hard = method == Method::em_hard;
                const auto linear = all(2.0F) * inverse * matched.projection[index];
                const auto data =
                    constellation.is_psk8
                        ? psk8_moments(constellation, linear,
                                       all(2.0F) * inverse * matched.projection[index ^ 1], hard)
                        : part_moments(constellation, linear,
                                       gain * matched.channel_power * inverse, prior_llrs, index,
                                       subcarrier, hard);
                part[index] = {IfThenElse(is_data, data.first, part[index].first),
                               IfThenElse(is_data, data.second, part[index].second),
                               IfThenElse(is_data, data.third, part[index].third),
                               IfThenElse(is_data, data.fourth, part[index].fourth)};
            }
            energy += gain * part[index].second;
            mean_energy += gain * part[index].first * part[index].first;
        }
        for (int link = 0; link < matched.links; ++link) {
            correlation[link] = matched.filtered[0][link] * part[0].first;
            for (int index = 1; index < matched.parts; ++index) {
                correlation[link] =
                    correlation[link] + matched.filtered[index][link] * part[index].first;
            }
        }
    }
};

/// Given X, the channel's mean moves by v g, with g = Xᴴ (Y − X m) / d, and its variance shrinks by
/// the factor σ² / d, with d = σ² + v Xᴴ X. These are the moments over X that the mixture needs.
template <bool IsSingle>
struct Mixture {
    Vector inverse;        ///< E 1 / d
    Vector energy;         ///< E Xᴴ X / d
    Vector score_variance; ///< the variance of g, averaged over the links
    ComplexVector score[Matched<IsSingle>::max_links]; ///< E g
};

/// The Gaussian site that gives the mixture's mean and variance, in a form that subtracts no two
/// large numbers: w, and z = w m + `widening` E g. A site never adds variance. (6)
struct Site {
    Vector weight;
    Vector widening;
};

template <bool IsSingle>
HWY_INLINE Site site_of(const Matched<IsSingle>& matched, const Mixture<IsSingle>& mixture)
{
    const auto score_variance = Min(Max(mixture.score_variance, all(0.0F)), mixture.energy);
    const auto widening =
        all(1.0F) / MulAdd(matched.variance, score_variance, matched.noise * mixture.inverse);
    return {(mixture.energy - score_variance) * widening, widening};
}

/// The mixture with d held at its mean, which makes the codeword's parts independent.
template <bool IsSingle>
HWY_INLINE void mix_parts(const Matched<IsSingle>& matched, const Codewords<IsSingle>& codewords,
                          Vector gain, Mixture<IsSingle>& mixture)
{
    mixture.inverse = all(1.0F) / MulAdd(codewords.energy, matched.variance, matched.noise);
    mixture.energy = codewords.energy * mixture.inverse;
    auto score_variance = all(0.0F);
    for (int index = 0; index < matched.parts; ++index) {
        const Moments& s = codewords.part[index];
        auto filtered_power = all(0.0F);
        for (int link = 0; link < matched.links; ++link) {
            filtered_power += norm(matched.filtered[index][link]);
        }
        score_variance +=
            NegMulAdd(s.first, s.first, s.second) * filtered_power -
            all(2.0F) * gain * NegMulAdd(s.first, s.second, s.third) * matched.projection[index] +
            gain * gain * NegMulAdd(s.second, s.second, s.fourth) * matched.channel_power;
    }
    mixture.score_variance =
        score_variance * mixture.inverse * mixture.inverse / all(static_cast<float>(matched.links));
    for (int link = 0; link < matched.links; ++link) {
        mixture.score[link] =
            (codewords.correlation[link] - matched.mean[link] * codewords.energy) * mixture.inverse;
    }
}

/// The exact mixture over the constellation, for one transmit antenna. It replaces the data
/// subcarriers. `table` has its points. (4) and (5)
template <bool IsSingle>
HWY_INLINE void mix_points(const Grid& step, const Matched<IsSingle>& matched,
                           const Constellation& constellation, const Sample* table,
                           const Rows& prior_llrs, int subcarrier, Mixture<IsSingle>& mixture)
{
    const int levels = constellation.levels();
    const int points = 1 << constellation.bits();
    Vector prior[2][max_levels];
    prior[1][0] = all(0.0F); // BPSK has no second axis
    for (int axis = 0; axis < constellation.axes; ++axis) {
        level_priors(constellation, prior_llrs, axis, subcarrier, prior[axis]);
    }

    Vector inverse[most_mixed_points];
    Vector distance[most_mixed_points]; // ‖Y − a m‖² / d
    Vector log_probability[most_mixed_points];
    const ComplexVector projection{matched.projection[0], matched.projection[1]};
    auto best = all(lowest);
    for (int index = 0; index < points; ++index) {
        const auto energy = all(std::norm(table[index]));
        inverse[index] = all(1.0F) / MulAdd(energy, matched.variance, matched.noise);
        distance[index] =
            inverse[index] * (MulAdd(energy, matched.channel_power, matched.received_power) -
                              dot(all(2.0F * table[index]), projection));
        log_probability[index] = prior[0][index & (levels - 1)] +
                                 prior[1][index >> constellation.axis_bits] - distance[index];
        best = Max(best, log_probability[index]);
    }

    auto sum = all(0.0F);
    auto mean_inverse = sum;
    auto mean_energy = sum;
    auto score_power = sum;
    ComplexVector mean_point{sum, sum};
    for (int index = 0; index < points; ++index) {
        auto probability = falling_exp(log_probability[index] - best);
        for (int link = 0; link < matched.links; ++link) {
            probability *= inverse[index] * matched.spread;
        }
        const auto share = probability * inverse[index];
        const auto energy_share = share * all(std::norm(table[index]));
        sum += probability;
        mean_inverse += share;
        mean_energy += energy_share;
        score_power = MulAdd(energy_share, distance[index], score_power);
        mean_point = mean_point + all(table[index]) * share;
    }

    const auto is_data = load_real(step.unknown, 0, subcarrier) > all(0.0F);
    const auto scale = all(1.0F) / sum;
    auto score_variance = score_power * scale;
    for (int link = 0; link < matched.links; ++link) {
        const auto score =
            (conj_times(mean_point, matched.filtered[0][link]) - matched.mean[link] * mean_energy) *
            scale;
        score_variance -= norm(score);
        mixture.score[link] = {IfThenElse(is_data, score.re, mixture.score[link].re),
                               IfThenElse(is_data, score.im, mixture.score[link].im)};
    }
    mixture.inverse = IfThenElse(is_data, mean_inverse * scale, mixture.inverse);
    mixture.energy = IfThenElse(is_data, mean_energy * scale, mixture.energy);
    mixture.score_variance = IfThenElse(
        is_data, score_variance / all(static_cast<float>(matched.links)), mixture.score_variance);
}

/// The site of a codeword that counts as known: w = energy / noise, z = E[X]ᴴ Y / noise. With the
/// energy E Xᴴ X this equals the stacked model (20) of the SISO paper.
template <bool IsSingle>
HWY_INLINE void store_soft_site(const Codewords<IsSingle>& codewords, int links, Vector energy,
                                Vector noise, const Evidence& evidence, int subcarrier)
{
    const auto inverse = all(1.0F) / noise;
    store(energy * inverse, evidence.weights, 0, subcarrier);
    for (int link = 0; link < links; ++link) {
        store(codewords.correlation[link] * inverse, evidence.targets, link, subcarrier);
    }
}

template <bool IsSingle>
HWY_INLINE NoiseExcess e_step_vectors(const Grid& step, const Belief& belief,
                                      const Constellation& constellation, Method method,
                                      const Rows& prior_llrs, const Evidence& evidence)
{
    const auto per_row = all(1.0F / static_cast<float>(step.received.rows));
    const auto links = all(static_cast<float>(step.links()));
    auto excess = all(0.0F);
    auto excess_weight = all(0.0F);
    const int points = 1 << constellation.bits();
    const bool mixes_points =
        method == Method::ep && step.code->antennas() == 1 && points <= most_mixed_points;
    // A neighbouring point then has a chance of under 1 %.
    const float spacing =
        2 * constellation.level[0] / static_cast<float>(constellation.levels() - 1);
    const auto settled_variance = all(prior_llrs.empty() ? -1 : 0.01F * spacing * spacing);
    std::array<float, 2 * std::size_t{most_mixed_points}> parts; // NOLINT(*-member-init)
    auto* table = reinterpret_cast<Sample*>(parts.data());
    for (int index = 0; mixes_points && index < points; ++index) {
        table[index] = constellation.point(index);
    }
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const Matched<IsSingle> matched(step, belief, subcarrier);
        const Codewords<IsSingle> codewords(step, matched, constellation, method, prior_llrs,
                                            subcarrier);
        const auto symbol_variance = codewords.energy - codewords.mean_energy;
        if (method == Method::ep) {
            Mixture<IsSingle> mixture; // NOLINT(*-member-init)
            mix_parts(matched, codewords, all(step.code->gain()), mixture);
            // Where the decoder has left no symbol in doubt, the two mixtures agree.
            if (mixes_points && !AllTrue(Floats{}, symbol_variance < settled_variance)) {
                mix_points(step, matched, constellation, table, prior_llrs, subcarrier, mixture);
            }
            const auto [weight, widening] = site_of(matched, mixture);
            store(weight, evidence.weights, 0, subcarrier);
            for (int link = 0; link < matched.links; ++link) {
                store(matched.mean[link] * weight + mixture.score[link] * widening,
                      evidence.targets, link, subcarrier);
            }
        } else if (method == Method::ep_light) {
            const auto gain = MulAdd(links, matched.variance, matched.channel_power) * per_row;
            store_soft_site(codewords, matched.links, codewords.mean_energy,
                            MulAdd(symbol_variance, gain, matched.noise), evidence, subcarrier);
        } else {
            store_soft_site(codewords, matched.links, codewords.energy, matched.noise, evidence,
                            subcarrier);
        }
        store({codewords.part[0].first, codewords.part[1].first}, evidence.symbol_mean, 0,
              subcarrier);
        store(symbol_variance, evidence.symbol_variance, 0, subcarrier);

        // E ‖Y − X m‖², against its expectation. A subcarrier counts less the less its channel is
        // known.
        auto residual = MulAdd(codewords.energy, matched.channel_power, matched.received_power);
        for (int part = 0; part < matched.parts; ++part) {
            residual -= all(2.0F) * codewords.part[part].first * matched.projection[part];
        }
        const auto unsure = codewords.energy * matched.variance;
        const auto share = matched.noise / (matched.noise + unsure);
        const auto weight = IfThenElseZero(codewords.energy > all(0.0F), share * share);
        excess += weight * (NegMulAdd(unsure, links, residual) * per_row - matched.noise);
        excess_weight += weight;
    }
    return {total(excess), total(excess_weight)};
}

NoiseExcess e_step_at(const Grid& step, const Belief& belief, const Constellation& constellation,
                      Method method, const Rows& prior_llrs, const Evidence& evidence)
{
    return step.links() == 1
               ? e_step_vectors<true>(step, belief, constellation, method, prior_llrs, evidence)
               : e_step_vectors<false>(step, belief, constellation, method, prior_llrs, evidence);
}

/// The views are copies, or the compiler would read their shapes again after every store.
template <bool IsSingle>
HWY_INLINE void rough_e_step_vectors(const Grid step, const Belief belief,
                                     const Constellation& constellation, const Rows prior_llrs,
                                     const Rows weights, const Rows residuals)
{
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const Matched<IsSingle> matched(step, belief, subcarrier);
        const Codewords<IsSingle> codewords(step, matched, constellation, Method::ep, prior_llrs,
                                            subcarrier);
        Mixture<IsSingle> mixture; // NOLINT(*-member-init)
        mix_parts(matched, codewords, all(step.code->gain()), mixture);
        const auto [weight, widening] = site_of(matched, mixture);
        store(load_real(weights, 0, subcarrier) + weight, weights, 0, subcarrier);
        for (int link = 0; link < matched.links; ++link) {
            store(load(residuals, link, subcarrier) + mixture.score[link] * widening, residuals,
                  link, subcarrier);
        }
    }
}

void rough_e_step_at(const Grid& step, const Belief& belief, const Constellation& constellation,
                     const Rows& prior_llrs, const Rows& weights, const Rows& residuals)
{
    if (step.links() == 1) {
        rough_e_step_vectors<true>(step, belief, constellation, prior_llrs, weights, residuals);
    } else {
        rough_e_step_vectors<false>(step, belief, constellation, prior_llrs, weights, residuals);
    }
}

/// (3)
void remove_step(const Rows& mean, const Rows& variance, const Evidence& evidence,
                 const Belief& cavity)
{
    for (int subcarrier = 0; subcarrier < mean.columns; subcarrier += lanes) {
        // Rounding can leave a variance below zero, or a subcarrier that claims all the
        // information.
        const auto posterior = Max(load_real(variance, 0, subcarrier), all(0.0F));
        const auto others =
            NegMulAdd(load_real(evidence.weights, 0, subcarrier), posterior, all(1.0F));
        const auto widening = all(1.0F) / Max(others, all(1e-5F));
        for (int link = 0; link < mean.rows; ++link) {
            const auto own = load(evidence.targets, link, subcarrier) * posterior;
            store((load(mean, link, subcarrier) - own) * widening, cavity.mean, link, subcarrier);
        }
        store(posterior * widening, cavity.variance, 0, subcarrier);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(e_step_at);
HWY_EXPORT(rough_e_step_at);
HWY_EXPORT(remove_step);

NoiseExcess e_step(const Grid& step, const Belief& belief, const Constellation& constellation,
                   Method method, const Rows& prior_llrs, const Evidence& evidence)
{
    const SiteRows sites{evidence.weights, evidence.targets};
    const NoiseExcess excess =
        step.code->is_orthogonal()
            ? HWY_DYNAMIC_DISPATCH(e_step_at)(step, belief, constellation, method, prior_llrs,
                                              evidence)
            : stream_e_step(step, belief, constellation, method, prior_llrs, sites);
    add_uncoded_pilots(step, belief, method, sites);
    return excess;
}

void rough_e_step(const Grid& step, const Belief& belief, const Constellation& constellation,
                  const Rows& prior_llrs, const Rows& weights, const Rows& residuals)
{
    const SiteRows sites{weights, residuals, true};
    if (step.code->is_orthogonal()) {
        HWY_DYNAMIC_DISPATCH(rough_e_step_at)(step, belief, constellation, prior_llrs, weights,
                                              residuals);
    } else {
        stream_e_step(step, belief, constellation, Method::ep, prior_llrs, sites);
    }
    add_uncoded_pilots(step, belief, Method::ep, sites);
}

void remove_evidence(const Rows& mean, const Rows& variance, const Evidence& evidence,
                     const Belief& cavity)
{
    HWY_DYNAMIC_DISPATCH(remove_step)(mean, variance, evidence, cavity);
}

} // namespace gr::kofdm
#endif
