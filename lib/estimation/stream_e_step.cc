// Each antenna pair gets a site of its own, in which the other transmit antenna's uncertainty
// counts as noise. The two share one weight, their mean, so that one covariance recursion serves
// all.
#include "numeric/simd.h"

#include "estimation/stream_e_step.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/stream_e_step.cc"
#include <hwy/foreach_target.h>

#include "modem/stream_pair-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// A point whose best pair lies this far below the best of all, in nats, is left out.
constexpr float negligible = 12;

/// The posterior of one slot's two symbols.
struct PairMoments {
    ComplexVector mean[2];
    Vector energy[2];
    ComplexVector cross; ///< E x₀* x₁
};

struct PartMoments {
    Vector peak, sum, first, second; ///< the last three in units of exp(`peak`)
};

HWY_INLINE PartMoments inner_moments(const StreamMetric& metric, int axis, Vector pull)
{
    PartMoments part{metric.best_inner<false>(axis, pull), all(0.0F), all(0.0F), all(0.0F)};
    for (int label = 0; label < metric.levels[axis]; ++label) {
        const auto level = all(metric.level[axis][label]);
        auto term = falling_exp(metric.inner_at(axis, label, pull) - part.peak);
        part.sum += term;
        part.first += term *= level;
        part.second += term * level;
    }
    return part;
}

/// Sums the posterior over the outer stream's points.
class PairSums {
public:
    /// `height` is the point's, less that of the best.
    HWY_INLINE void add(const StreamMetric& metric, ComplexVector point, Vector height)
    {
        const ComplexVector pull = metric.pull_given(point);
        const PartMoments a = inner_moments(metric, 0, pull.re);
        const PartMoments b = inner_moments(metric, 1, pull.im);
        const auto unit = falling_exp(height);
        const auto probability = unit * a.sum * b.sum;
        const ComplexVector inner{unit * a.first * b.sum, unit * a.sum * b.first};
        d_total += probability;
        d_sums.mean[0] = d_sums.mean[0] + point * probability;
        d_sums.energy[0] += norm(point) * probability;
        d_sums.mean[1] = d_sums.mean[1] + inner;
        d_sums.energy[1] += unit * MulAdd(a.second, b.sum, a.sum * b.second);
        d_sums.cross = d_sums.cross + conj_times(point, inner);
    }

    HWY_INLINE PairMoments moments() const
    {
        const auto scale = all(1.0F) / d_total;
        return {{d_sums.mean[0] * scale, d_sums.mean[1] * scale},
                {d_sums.energy[0] * scale, d_sums.energy[1] * scale},
                d_sums.cross * scale};
    }

    HWY_INLINE PairSums()
        : d_sums{{all(Sample{}), all(Sample{})}, {all(0.0F), all(0.0F)}, all(Sample{})},
          d_total(all(1e-30F))
    {
    }

private:
    PairMoments d_sums;
    Vector d_total;
};

HWY_NOINLINE PairMoments pair_moments(const StreamMetric& metric)
{
    Vector heights[Constellation::max_levels][Constellation::max_levels];
    auto best = all(std::numeric_limits<float>::lowest());
    for (int re = 0; re < metric.levels[0]; ++re) {
        for (int im = 0; im < metric.levels[1]; ++im) {
            heights[re][im] =
                metric.can_round ? metric.height<true>(re, im) : metric.height<false>(re, im);
            best = Max(best, heights[re][im]);
        }
    }
    PairSums sums;
    for (int re = 0; re < metric.levels[0]; ++re) {
        for (int im = 0; im < metric.levels[1]; ++im) {
            if (const auto height = heights[re][im] - best;
                !AllTrue(Floats{}, height < all(-negligible))) {
                sums.add(metric, metric.point(re, im), height);
            }
        }
    }
    return sums.moments();
}

/// Over the few highest points of each subcarrier. A point's place rides in the lowest bits of its
/// height, so that sorting the heights takes it along.
HWY_INLINE PairMoments rough_pair_moments(const StreamMetric& metric)
{
    constexpr int kept = 3;
    constexpr int place_bits = 5; // for each axis
    const hn::RebindToSigned<Floats> words;
    const auto axis_mask = Set(words, (1 << place_bits) - 1);
    const auto height_mask = Set(words, -(1 << 2 * place_bits));
    const int levels = metric.levels[0];
    Vector highest[kept];
    std::fill_n(highest, kept, all(-1e30F));
    for (int re = 0; re < levels; ++re) {
#pragma GCC unroll 2
        for (int im = 0; im < levels; ++im) {
            // The labels are Gray's code of the places.
            const auto height = metric.height<true>(re ^ re >> 1, im ^ im >> 1);
            auto marked = BitCast(Floats{}, Or(And(BitCast(words, height), height_mask),
                                               Set(words, re << place_bits | im)));
            for (auto& rank : highest) {
                const auto lower = Min(rank, marked);
                rank = Max(rank, marked);
                marked = lower;
            }
        }
    }
    const auto level_at = [&](auto place) HWY_ATTR {
        return MulAdd(ConvertTo(Floats{}, And(place, axis_mask)), all(2 * metric.unit),
                      all(metric.level[0][0]));
    };
    PairSums sums;
    for (const Vector rank : highest) {
        const auto place = BitCast(words, rank);
        sums.add(metric, {level_at(hn::ShiftRight<place_bits>(place)), level_at(place)},
                 rank - highest[0]);
    }
    return sums.moments();
}

/// A slot that was not sent has no samples, and so no symbols.
HWY_INLINE PairMoments slot_moments(const Grid& step, const StreamChannel& channel,
                                    const Constellation& constellation, Method method,
                                    const Rows& prior_llrs, bool is_rough, int slot, int subcarrier)
{
    const ComplexVector first = load(step.known, 2 * slot, subcarrier);
    const ComplexVector second = load(step.known, 2 * slot + 1, subcarrier);
    const PairMoments known{
        {first, second}, {norm(first), norm(second)}, conj_times(first, second)};
    const auto is_data =
        And(load_real(step.unknown, 0, subcarrier) > all(0.0F),
            norm(load(step.received, slot * step.antennas, subcarrier)) > all(0.0F));
    if (method == Method::pilots || AllFalse(Floats{}, is_data)) {
        return known;
    }
    const StreamMetric metric(step, channel, constellation, prior_llrs, slot, 0, subcarrier);
    const PairMoments data =
        is_rough && metric.can_round ? rough_pair_moments(metric) : pair_moments(metric);
    const auto pick = [&](ComplexVector a, ComplexVector b) HWY_ATTR {
        return ComplexVector{IfThenElse(is_data, a.re, b.re), IfThenElse(is_data, a.im, b.im)};
    };
    return {{pick(data.mean[0], first), pick(data.mean[1], second)},
            {IfThenElse(is_data, data.energy[0], known.energy[0]),
             IfThenElse(is_data, data.energy[1], known.energy[1])},
            pick(data.cross, known.cross)};
}

/// What a step's two slots say of the channel, with r = Y − X m.
struct StepSums {
    ComplexVector score[2][max_antennas]; ///< E Xᴴ r
    Vector energy[2];                     ///< the diagonal of E Xᴴ X
    ComplexVector cross;                  ///< and the rest of it
    Vector score_variance;                ///< of the mean link
    Vector excess;                        ///< of E ‖r‖² in the mean value, summed over the slots
    Vector slots;                         ///< that hold anything
};

HWY_INLINE void add_slot(const Grid& step, const StreamChannel& channel, const PairMoments& x,
                         int slot, int subcarrier, StepSums& sums)
{
    const auto per_antenna = all(1.0F / static_cast<float>(step.antennas));
    const auto share = norm(channel.factor[0]);
    auto residual = all(0.0F);
    for (int antenna = 0; antenna < step.antennas; ++antenna) {
        const ComplexVector y = load(step.received, slot * step.antennas + antenna, subcarrier);
        const ComplexVector first = channel.column[0][antenna];
        const ComplexVector second = channel.column[1][antenna];
        const ComplexVector own[2] = {
            conj_times(x.mean[0], y) - first * x.energy[0] - x.cross * second,
            conj_times(x.mean[1], y) - second * x.energy[1] - conj_times(x.cross, first)};
        for (int stream = 0; stream < 2; ++stream) {
            sums.score[stream][antenna] =
                sums.score[stream][antenna] + conj_times(channel.factor[stream], own[stream]);
        }
        residual += norm(y - first * x.mean[0] - second * x.mean[1]);
    }
    const ComplexVector mean_cross = conj_times(x.mean[0], x.mean[1]);
    const auto scatter = channel.power[0] * (x.energy[0] - norm(x.mean[0])) +
                         channel.power[1] * (x.energy[1] - norm(x.mean[1])) +
                         all(2.0F) * (channel.cross * (x.cross - mean_cross)).re;
    const auto energy = share * (x.energy[0] + x.energy[1]);
    sums.energy[0] += share * x.energy[0];
    sums.energy[1] += share * x.energy[1];
    sums.cross = sums.cross + mean_cross * share;
    sums.score_variance += all(0.5F) * energy * Max(scatter, all(0.0F)) * per_antenna;
    const auto is_used = IfThenElseZero(energy > all(0.0F), all(1.0F));
    sums.excess += is_used * (MulSub(residual + scatter, per_antenna, channel.noise) -
                              energy * channel.variance);
    sums.slots += is_used;
}

NoiseExcess stream_sites(const Grid& step, const Belief& belief, const Constellation& constellation,
                         Method method, const Rows& prior_llrs, const SiteRows& sites)
{
    const auto zero = all(0.0F);
    auto excess = zero;
    auto excess_weight = zero;
    for (int subcarrier = 0; subcarrier < step.columns(); subcarrier += lanes) {
        const StreamChannel channel(step, belief, subcarrier);
        StepSums sums{{}, {zero, zero}, {zero, zero}, zero, zero, zero};
        for (auto& scores : sums.score) {
            std::fill_n(scores, max_antennas, all(Sample{}));
        }
        for (int slot = 0; slot < 2; ++slot) {
            add_slot(step, channel,
                     slot_moments(step, channel, constellation, method, prior_llrs,
                                  sites.adds_residuals, slot, subcarrier),
                     slot, subcarrier, sums);
        }

        // As (6) of docs/receiver.md. The papers' EM takes the symbols' mean for the truth.
        const auto v = channel.variance;
        const auto energy = all(0.5F) * (sums.energy[0] + sums.energy[1]);
        const auto noise = channel.noise + v * norm(sums.cross) / Max(energy, all(1e-10F));
        const auto inverse = all(1.0F) / MulAdd(v, energy, noise);
        const auto score_variance =
            uses_cavity(method) ? Min(sums.score_variance * inverse, energy) * inverse : zero;
        const auto widening = all(1.0F) / MulAdd(v, score_variance, noise * inverse);
        const auto weight = MulSub(energy, inverse, score_variance) * widening;
        store(sites.adds_residuals ? load_real(sites.weights, 0, subcarrier) + weight : weight,
              sites.weights, 0, subcarrier);
        for (int link = 0; link < step.links(); ++link) {
            const auto base = sites.adds_residuals ? load(sites.targets, link, subcarrier)
                                                   : load(belief.mean, link, subcarrier) * weight;
            store(base + sums.score[link % 2][link / 2] *
                             (widening / MulAdd(v, sums.energy[link % 2], noise)),
                  sites.targets, link, subcarrier);
        }
        const auto share = channel.noise / (channel.noise + v);
        excess += share * share * sums.excess;
        excess_weight += share * share * sums.slots;
    }
    return {total(excess), total(excess_weight)};
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(stream_sites);

NoiseExcess stream_e_step(const Grid& step, const Belief& belief,
                          const Constellation& constellation, Method method, const Rows& prior_llrs,
                          const SiteRows& sites)
{
    return HWY_DYNAMIC_DISPATCH(stream_sites)(step, belief, constellation, method, prior_llrs,
                                              sites);
}

void add_uncoded_pilots(const Grid& step, const Belief& belief, Method method,
                        const SiteRows& sites)
{
    const UncodedPilots& pilots = step.uncoded;
    // Pilots that are alike show only a sum, which says nothing without a belief about its parts.
    if (pilots.are_alike && method == Method::pilots) {
        return;
    }
    for (int pilot = 0; pilot < count_of(pilots.subcarriers); ++pilot) {
        if (pilots.products.at(0, pilot) == Sample{}) {
            continue;
        }
        const int k = pilots.subcarriers[pilot];
        const float weight =
            1 / (belief.noise.re[k] + (pilots.are_alike ? belief.variance.re[k] : 0));
        sites.weights.re[k] += weight;
        for (int link = 0; link < step.links(); ++link) {
            const Sample shown = pilots.products.at(link, pilot) -
                                 step.crosstalk(link, k) * belief.mean.at(link ^ 1, k);
            const Sample expected = sites.adds_residuals ? belief.mean.at(link, k) : 0;
            sites.targets.set(link, k, sites.targets.at(link, k) + weight * (shown - expected));
        }
    }
}

} // namespace gr::kofdm
#endif
