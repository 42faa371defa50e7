// The flat trackers' loop over codewords.
#include "numeric/simd.h"

#include "estimation/flat/flat_tracker.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/flat/flat_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// The usual links have at most eight parts of modes.
using Floats = hn::CappedTag<float, 8>;
using Vector = hn::Vec<Floats>;
constexpr int lanes = hn::MaxLanes(Floats{});

/// Keeps a mode that hears nothing from fading into denormal numbers, which are slow.
constexpr float denormal_guard = 1e-15F;

HWY_INLINE Vector all(float value)
{
    return hn::Set(Floats{}, value);
}

HWY_INLINE Vector get(const float* values, int lane)
{
    return hn::LoadU(Floats{}, values + lane);
}

HWY_INLINE void put(Vector vector, float* values, int lane)
{
    hn::StoreU(vector, Floats{}, values + lane);
}

HWY_INLINE float inner(const float* a, const float* b, int count)
{
    auto sum = get(a, 0) * get(b, 0);
    for (int lane = lanes; lane < count; lane += lanes) {
        sum = MulAdd(get(a, lane), get(b, lane), sum);
    }
    return GetLane(SumOfLanes(Floats{}, sum));
}

/// The maximum-likelihood decoder under the prediction.
HWY_INLINE void decide(const ModeFilters& f, const float* matched, const SymbolAlphabet& alphabet,
                       Sample* decided, TrackedCodewords& out)
{
    const bool needs_gain = out.symbols || !alphabet.has_constant_modulus();
    const float gain =
        needs_gain ? f.code_gain * inner(f.value.data(), f.value.data(), f.lanes) + 1e-30F : 1;
    for (int symbol = 0; symbol < f.symbols; ++symbol, matched += 2 * f.lanes) {
        const Sample projection{inner(f.value.data(), matched, f.lanes),
                                inner(f.value.data(), matched + f.lanes, f.lanes)};
        const unsigned label = alphabet.nearest(projection, gain);
        decided[symbol] = alphabet.point(label);
        *out.labels++ = label;
        if (out.symbols) {
            *out.symbols++ = projection / gain;
        }
    }
}

/// (24) and (38), with a slope beside the value. Returns the updated value.
HWY_INLINE Vector update_varying(ModeFilters& f, int lane, Vector innovation, float energy)
{
    auto value_variance = get(f.value_variance.data(), lane);
    auto cross = get(f.cross_variance.data(), lane);
    const auto scale = all(1.0F) / MulAdd(value_variance, all(energy), all(f.noise));
    const auto value = MulAdd(value_variance * scale, innovation, get(f.value.data(), lane));
    const auto slope = MulAdd(cross * scale, innovation, get(f.slope.data(), lane));
    const auto kept = all(f.noise * f.growth) * scale;
    const auto slope_variance = all(f.growth) * NegMulAdd(cross * cross, all(energy) * scale,
                                                          get(f.slope_variance.data(), lane));
    value_variance *= kept;
    cross *= kept;

    const auto move = [&f](int row, Vector first, Vector second) HWY_ATTR {
        return MulAdd(all(f.transition[row][0]), first, all(f.transition[row][1]) * second);
    };
    const auto power = get(f.power.data(), lane);
    const auto left = move(0, value_variance, cross);
    const auto right = move(0, cross, slope_variance);
    put(move(0, value, slope), f.value.data(), lane);
    put(move(1, value, slope), f.slope.data(), lane);
    put(MulAdd(all(f.process[0]), power, move(0, left, right)), f.value_variance.data(), lane);
    put(MulAdd(all(f.process[1]), power, move(1, left, right)), f.cross_variance.data(), lane);
    put(MulAdd(all(f.process[2]), power,
               move(1, move(1, value_variance, cross), move(1, cross, slope_variance))),
        f.slope_variance.data(), lane);
    return value;
}

HWY_INLINE float codeword_energy(const ModeFilters& f, const Sample* symbols)
{
    float energy = 0;
    for (int symbol = 0; symbol < f.symbols; ++symbol) {
        energy += f.code_gain * std::norm(symbols[symbol]);
    }
    return energy;
}

void track_codewords(ModeFilters& filters, const Rows& matched, const Sample* known,
                     const SymbolAlphabet& alphabet, TrackedCodewords out)
{
    ModeFilters f = filters;
    const float mean_energy = f.code_gain * static_cast<float>(f.symbols);
    ModeFilters::Lanes steady_gain{};
    for (int lane = 0; lane < f.lanes; ++lane) {
        steady_gain[lane] =
            f.value_variance[lane] / (f.noise + mean_energy * f.value_variance[lane]);
    }
    std::array<Sample, SpaceTimeCode::max_symbols> decided;
    for (int codeword = 0; codeword < matched.rows; ++codeword) {
        const float* row = matched.re_row(codeword);
        const Sample* symbols = known ? known + codeword * f.symbols : decided.data();
        if (!known) {
            decide(f, row, alphabet, decided.data(), out);
        }
        const float energy = f.is_steady ? mean_energy : codeword_energy(f, symbols);
        for (int lane = 0; lane < f.lanes; lane += lanes) {
            const auto predicted = get(f.value.data(), lane);
            auto innovation = NegMulAdd(all(energy), predicted, all(denormal_guard));
            for (int symbol = 0; symbol < f.symbols; ++symbol) {
                const float* parts = row + 2 * symbol * f.lanes;
                innovation += MulAdd(all(symbols[symbol].real()), get(parts, lane),
                                     all(symbols[symbol].imag()) * get(parts + f.lanes, lane));
            }
            if (out.variances) {
                put(get(f.value_variance.data(), lane), out.variances + codeword * f.lanes, lane);
            }
            auto value = predicted;
            if (f.is_steady) { // (32)
                value = MulAdd(get(steady_gain.data(), lane), innovation, predicted);
                put(all(f.transition[0][0]) * value, f.value.data(), lane);
            } else {
                value = update_varying(f, lane, innovation, energy);
            }
            if (out.modes) {
                put(value, out.modes + codeword * f.lanes, lane);
            }
        }
    }
    filters = f;
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(track_codewords);

void track_modes(ModeFilters& filters, const Rows& matched, const Sample* known,
                 const SymbolAlphabet& alphabet, const TrackedCodewords& out)
{
    HWY_DYNAMIC_DISPATCH(track_codewords)(filters, matched, known, alphabet, out);
}

} // namespace gr::kofdm
#endif
