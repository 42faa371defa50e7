// Two streams on a vector of subcarriers; compiled once per instruction set.
#if defined(KOFDM_STREAM_PAIR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef KOFDM_STREAM_PAIR_INL_H
#undef KOFDM_STREAM_PAIR_INL_H
#else
#define KOFDM_STREAM_PAIR_INL_H
#endif

#include "modem/matched_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {

/// The channel of one step: y = h₀ x₀ + h₁ x₁ + noise, in each slot.
struct StreamChannel {
    ComplexVector factor[2];               ///< that the code gives each stream
    ComplexVector column[2][max_antennas]; ///< h
    Vector power[2];                       ///< ‖h‖²
    ComplexVector cross;                   ///< h₀ᴴ h₁
    Vector variance, noise;

    // NOLINTNEXTLINE(*-member-init): the arrays are filled as far as they are read
    HWY_INLINE StreamChannel(const Grid& step, const Belief& belief, int subcarrier)
        : cross(all(Sample{})), variance(load_real(belief.variance, 0, subcarrier)),
          noise(load_real(belief.noise, 0, subcarrier))
    {
        factor[0] = all(step.code->terms()[0].value);
        factor[1] = factor[0] * load(&step.code->turns()[subcarrier]);
        power[0] = power[1] = all(0.0F);
        for (int antenna = 0; antenna < step.antennas; ++antenna) {
            for (int stream = 0; stream < 2; ++stream) {
                column[stream][antenna] =
                    factor[stream] * load(belief.mean, 2 * antenna + stream, subcarrier);
                power[stream] += norm(column[stream][antenna]);
            }
            cross = cross + conj_times(column[0][antenna], column[1][antenna]);
        }
    }

    /// hᴴ y
    HWY_INLINE ComplexVector match(const Grid& step, int slot, int stream, int subcarrier) const
    {
        ComplexVector sum = all(Sample{});
        for (int antenna = 0; antenna < step.antennas; ++antenna) {
            sum = sum + conj_times(column[stream][antenna],
                                   load(step.received, slot * step.antennas + antenna, subcarrier));
        }
        return sum;
    }
};

/// The log-probability of one slot's two symbols, as a sum over the four real parts. A search runs
/// over every point of the `outer` stream; given that, the other stream's two parts are
/// independent.
struct StreamMetric {
    int levels[2];                              ///< of each axis; BPSK's second has only 0
    float level[2][Constellation::max_levels];  ///< by axis and label
    Vector outer[2][Constellation::max_levels]; ///< all that depends on one part of that stream
    Vector inner[2][Constellation::max_levels]; ///< the other's prior, less its energy
    ComplexVector inner_pull;                   ///< on it, where the outer symbol is 0
    ComplexVector coupling;                     ///< what a unit of the outer takes from that
    Vector inner_weight;                        ///< of its energy
    /// Without priors, and with more than two levels, the other stream's best level can be found by
    /// rounding.
    bool can_round;
    float unit;         ///< the smallest level
    Vector per_spacing; ///< turns a pull into the distance from 0, in spacings of the levels

    // NOLINTNEXTLINE(*-member-init): the arrays are filled as far as they are read
    HWY_INLINE StreamMetric(const Grid& step, const StreamChannel& channel,
                            const Constellation& constellation, const Rows& prior_llrs, int slot,
                            int stream, int subcarrier)
    {
        const auto precision = all(1.0F) / (channel.noise + channel.variance);
        const auto twice = precision + precision;
        const auto pull = channel.match(step, slot, stream, subcarrier) * twice;
        inner_pull = channel.match(step, slot, 1 - stream, subcarrier) * twice;
        coupling = ComplexVector{channel.cross.re,
                                 stream == 0 ? Neg(channel.cross.im) : channel.cross.im} *
                   twice;
        inner_weight = channel.power[1 - stream] * precision;
        can_round = prior_llrs.empty() && constellation.axis_bits > 1;
        unit = -constellation.level[0] / static_cast<float>(constellation.levels() - 1);
        per_spacing = all(0.25F / unit) / Max(inner_weight, all(1e-20F));
        for (int axis = 0; axis < 2; ++axis) {
            const bool is_used = axis < constellation.axes;
            levels[axis] = is_used ? constellation.levels() : 1;
            const Rows priors = is_used ? prior_llrs : Rows{};
            level_priors(constellation, priors, 2 * (2 * slot + stream) + axis, subcarrier,
                         outer[axis]);
            level_priors(constellation, priors, 2 * (2 * slot + 1 - stream) + axis, subcarrier,
                         inner[axis]);
            for (int label = 0; label < levels[axis]; ++label) {
                const auto value =
                    all(level[axis][label] = is_used ? constellation.level[label] : 0);
                outer[axis][label] += value * NegMulAdd(value, channel.power[stream] * precision,
                                                        axis ? pull.im : pull.re);
                inner[axis][label] -= value * value * inner_weight;
            }
        }
    }

    HWY_INLINE ComplexVector point(int re, int im) const
    {
        return {all(level[0][re]), all(level[1][im])};
    }
    HWY_INLINE ComplexVector pull_given(ComplexVector point) const
    {
        return inner_pull - coupling * point;
    }
    HWY_INLINE Vector inner_at(int axis, int label, Vector pull) const
    {
        return MulAdd(all(level[axis][label]), pull, inner[axis][label]);
    }
    template <bool Rounds>
    HWY_INLINE Vector best_inner(int axis, Vector pull) const
    {
        if constexpr (Rounds) {
            const auto index =
                Min(Floor(Abs(pull) * per_spacing), all(static_cast<float>(levels[0]) / 2 - 1));
            const auto size = MulAdd(index, all(2 * unit), all(unit));
            return size * NegMulAdd(size, inner_weight, Abs(pull));
        }
        auto best = inner_at(axis, 0, pull);
        for (int label = 1; label < levels[axis]; ++label) {
            best = Max(best, inner_at(axis, label, pull));
        }
        return best;
    }

    /// Of an outer point, with the other stream's best.
    template <bool Rounds>
    HWY_INLINE Vector height(int re, int im) const
    {
        const ComplexVector pull = pull_given(point(re, im));
        return outer[0][re] + outer[1][im] + best_inner<Rounds>(0, pull.re) +
               best_inner<Rounds>(1, pull.im);
    }
};

} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
