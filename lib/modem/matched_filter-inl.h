// The first stage of all detection; compiled once per instruction set.
#if defined(KOFDM_MATCHED_FILTER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef KOFDM_MATCHED_FILTER_INL_H
#undef KOFDM_MATCHED_FILTER_INL_H
#else
#define KOFDM_MATCHED_FILTER_INL_H
#endif

#include "modem/constellation.h"
#include "modem/equalizer.h"
#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {

/// The decoder's log-probability of each level of one part.
HWY_INLINE void level_priors(const Constellation& constellation, const Rows& prior_llrs, int part,
                             int subcarrier, Vector* out)
{
    const int first_row = part / 2 * constellation.bits() + part % 2 * constellation.axis_bits;
    out[0] = all(0.0F);
    for (int known = 1, bit = constellation.axis_bits - 1; bit >= 0; --bit, known *= 2) {
        const auto prior =
            prior_llrs.empty() ? all(0.0F) : load_real(prior_llrs, first_row + bit, subcarrier);
        for (int label = 0; label < known; ++label) {
            out[known + label] = out[label] + prior;
        }
    }
}

/// The matched filter's outputs on a vector of subcarriers. Y is received, and m the channel's
/// mean. With a single antenna pair, the usual case, all loops are known to the compiler.
template <bool IsSingle>
struct Matched {
    static constexpr int max_parts = IsSingle ? 2 : 2 * SpaceTimeCode::max_symbols;
    static constexpr int max_links = IsSingle ? 1 : max_antennas * max_antennas;

    int parts;
    int links;
    ComplexVector mean[max_links];
    ComplexVector filtered[max_parts][max_links]; ///< Dᵢᴴ Y
    Vector projection[max_parts];                 ///< Re mᴴ Dᵢᴴ Y
    Vector channel_power;                         ///< ‖m‖²
    Vector received_power;                        ///< ‖Y‖²
    Vector variance;
    Vector noise;
    Vector spread; ///< of Y about X m, for a codeword of mean energy

    // NOLINTNEXTLINE(*-member-init): the arrays are filled as far as they are read
    HWY_INLINE Matched(const Grid& step, const Belief& belief, int subcarrier)
        : parts(IsSingle ? 2 : 2 * step.code->symbols()), links(IsSingle ? 1 : step.links()),
          channel_power(all(0.0F)), received_power(all(0.0F)),
          variance(load_real(belief.variance, 0, subcarrier)),
          noise(load_real(belief.noise, 0, subcarrier)),
          spread(MulAdd(all(step.code->gain() * static_cast<float>(step.code->symbols())), variance,
                        noise))
    {
        for (int link = 0; link < links; ++link) {
            mean[link] = load(belief.mean, link, subcarrier);
            channel_power += norm(mean[link]);
        }
        for (int row = 0; row < (IsSingle ? 1 : step.received.rows); ++row) {
            received_power += norm(load(step.received, row, subcarrier));
        }
        filter(step, subcarrier);
        for (int part = 0; part < parts; ++part) {
            projection[part] = dot(mean[0], filtered[part][0]);
            for (int link = 1; link < links; ++link) {
                projection[part] += dot(mean[link], filtered[part][link]);
            }
        }
    }

    HWY_INLINE void filter(const Grid& step, int subcarrier)
    {
        if constexpr (IsSingle) {
            filtered[0][0] = load(step.received, 0, subcarrier);
            filtered[1][0] = {filtered[0][0].im, Neg(filtered[0][0].re)};
            return;
        }
        const int transmitters = step.code->antennas();
        int filled = -1;
        for (const auto& term : step.code->terms()) {
            // The terms come sorted, and every part reaches every antenna.
            const int target = term.part * transmitters + term.antenna;
            for (int antenna = 0; antenna < step.antennas; ++antenna) {
                const auto value = conj_times(
                    all(term.value),
                    load(step.received, term.slot * step.antennas + antenna, subcarrier));
                auto& sum = filtered[term.part][antenna * transmitters + term.antenna];
                sum = target == filled ? sum + value : value;
            }
            filled = target;
        }
        if (const auto turns = step.code->turns(); !turns.empty()) {
            const ComplexVector turn = load(&turns[subcarrier]);
            for (int part = 0; part < parts; ++part) {
                for (int link = 1; link < links; link += transmitters) {
                    filtered[part][link] = conj_times(turn, filtered[part][link]);
                }
            }
        }
    }
};

} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
