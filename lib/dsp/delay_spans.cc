#include "dsp/delay_spans.h"

#include "dsp/sample_kernels.h"
#include "dsp/smoother.h"
#include "dsp/transform.h"

#include <bit>
#include <cmath>

namespace gr::kofdm::dsp {

DelaySpans::DelaySpans(std::span<const int> carriers, int fft_size, int unit)
    : d_carriers(carriers.begin(), carriers.end()), d_fft_size(fft_size), d_unit(unit),
      d_advance(1, padded_tones(count_of(carriers)), Field::complex)
{
    for (int index = 0; index < 2 * fft_size; ++index) {
        d_half_turns.emplace_back(phasor(index / (2.0 * fft_size)));
    }
}

Subspace& DelaySpans::subspace(int width)
{
    auto found = d_subspaces.find(width);
    if (found == d_subspaces.end()) {
        // Paths at ±τ, less than half a sample apart, give a cosine and a sine.
        const double reach = (width + d_unit) / 2.0;
        const int pairs = width + d_unit + 2;
        Table factor(count_of(d_carriers), 2 * pairs);
        for (int tone = 0; tone < factor.rows; ++tone) {
            for (int pair = 0; pair < pairs; ++pair) {
                const Complex path =
                    phasor(d_carriers[tone] * reach * (pair + 0.5) / pairs / d_fft_size);
                factor(tone, 2 * pair) = path.real();
                factor(tone, 2 * pair + 1) = path.imag();
            }
        }
        found = d_subspaces.emplace(width, Subspace(factor)).first;
    }
    return found->second;
}

Rows DelaySpans::advance(double delay)
{
    const auto halves = static_cast<int>(2 * delay);
    const int circle = 2 * d_fft_size;
    const bool can_mask = std::has_single_bit(static_cast<unsigned>(circle)); // Division is slow.
    for (int tone = 0; tone < count_of(d_carriers); ++tone) {
        const int turns = d_carriers[tone] * halves;
        d_advance.set(
            0, tone,
            d_half_turns[can_mask ? turns & (circle - 1) : bin_of(turns % circle, circle)]);
    }
    return d_advance;
}

Subspace::Fit DelaySpans::fit(Subspace& subspace, double delay, const Rows& estimate, float power,
                              float noise)
{
    d_centred.reshape(estimate.rows, estimate.columns, Field::complex);
    rotate_tones(d_centred, estimate, advance(delay));
    return subspace.fit(d_centred, power, noise);
}

DelaySpan DelaySpans::narrow(DelaySpan widest, const Rows& estimate, float power, float noise)
{
    const auto evidence = [&](DelaySpan span) {
        return fit(subspace(span.width()), span.centre(), estimate, power, noise).evidence;
    };
    // Each end moves inwards until it meets a path, so a weak and lonely echo is not skipped.
    DelaySpan best = widest;
    float best_evidence = evidence(best);
    for (int stride = 4 * d_unit; stride >= d_unit; stride /= 2) {
        for (const DelaySpan move : {DelaySpan{stride, 0}, DelaySpan{0, -stride}}) {
            while (best.width() >= stride) {
                const DelaySpan trial{best.first + move.first, best.last + move.last};
                const float trial_evidence = evidence(trial);
                if (!(trial_evidence > best_evidence)) {
                    break;
                }
                best = trial;
                best_evidence = trial_evidence;
            }
        }
    }
    return best;
}

} // namespace gr::kofdm::dsp
