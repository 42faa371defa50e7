#include "receiver/disturbed_steps.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// Of each prefix. In white noise, the mean of four squares is this far above its expectation once
/// in 10¹⁰, which leaves room for an expectation that was measured too low.
constexpr int compared_samples = 4;
constexpr float least_rise = 8;

/// The floor is at least this share of the signal, as a deep fade's motion can come near it.
constexpr float least_floor_share = 3e-3F;

} // namespace

bool DisturbedSteps::find(const Numerology& numerology, const ReceivedField& field)
{
    const int steps = field.layout.steps();
    const Acquisition& acquisition = field.acquisition;
    d_blanked_shares.assign(steps, 0);
    d_mismatch.assign(steps + 1, 0);
    float antennas = 0;
    for (int antenna = 0; antenna < count_of(*field.samples); ++antenna) {
        d_blanked[antenna].clear();
        if (acquisition.antennas[antenna].weight > 0) {
            blank_impulses(numerology, field, antenna);
            measure_mismatch(numerology, field, antenna);
            ++antennas;
        }
    }
    // The quietest quarter of the steps shows the noise and the motion. It has 0.63 of their mean.
    d_sorted.assign(d_mismatch.begin() + field.layout.last().first_step, d_mismatch.end() - 1);
    const auto quartile = d_sorted.begin() + count_of(d_sorted) / 4;
    std::ranges::nth_element(d_sorted, quartile);
    const float limit =
        least_rise *
        std::max(*quartile / 0.63F,
                 antennas * (acquisition.noise + least_floor_share * acquisition.power));

    d_steps.clear();
    d_has_burst = false;
    for (int step = 0; step < steps; ++step) {
        // A burst's ends may miss a prefix, and a narrow one may repeat by chance.
        const auto near = std::span(d_mismatch).first(step + 2).last(step > 0 ? 3 : 2);
        const bool is_in_burst = std::ranges::max(near) > limit;
        d_has_burst = d_has_burst || is_in_burst;
        if (is_in_burst || d_blanked_shares[step] > 0) {
            d_steps.push_back({step, d_blanked_shares[step] / antennas});
        }
    }
    return !d_steps.empty();
}

void DisturbedSteps::blank_impulses(const Numerology& numerology, const ReceivedField& field,
                                    int antenna)
{
    const Samples& samples = (*field.samples)[antenna];
    const FrameLayout& layout = field.layout;
    const int first = layout.first(Role::training).first_sample;
    if (const auto rest = std::span(samples).subspan(first);
        !Blanker::may_have_outliers(rest) || !d_blanker.measure(rest)) {
        return;
    }
    Samples& blanked = d_blanked[antenna] = samples;
    d_blanker.blank_impulses(std::span(blanked).subspan(first));
    const int slots = numerology.code().slots();
    for (int symbol = 0; symbol < layout.steps() * slots; ++symbol) {
        const int start = layout.symbol_start(symbol);
        const int length = numerology.fft_size() / layout.symbol_repeats(symbol);
        int count = 0;
        for (int n = start; n < std::min(start + length, count_of(samples)); ++n) {
            count += blanked[n] == Sample{} && samples[n] != Sample{} ? 1 : 0;
        }
        d_blanked_shares[symbol / slots] +=
            static_cast<float>(count) / static_cast<float>(length * slots);
    }
}

/// In the middle of what the paths leave of each prefix.
void DisturbedSteps::measure_mismatch(const Numerology& numerology, const ReceivedField& field,
                                      int antenna)
{
    const Samples& samples = (*field.samples)[antenna];
    const Field& payload = field.layout.last();
    const DelaySpan span = field.acquisition.span;
    const int slots = numerology.code().slots();
    const int offset = (span.first + span.last - payload.timing.prefix - compared_samples) / 2;
    const Samples& blanked = this->blanked(field, antenna);
    for (int step = payload.first_step; step < payload.end_step(); ++step) {
        const int lag = numerology.fft_size() / payload.timing_at(step).repeats;
        float sum = 0;
        for (int slot = 0; slot < slots; ++slot) {
            const int first = payload.symbol_start(step, slot) + offset;
            for (int n = std::max(first, 0);
                 n < std::min(first + compared_samples, count_of(samples) - lag); ++n) {
                const bool is_blanked = blanked[n] == Sample{} || blanked[n + lag] == Sample{};
                sum += is_blanked ? 0 : std::norm(samples[n] - samples[n + lag]);
            }
        }
        // A sum that is not finite would break the order of the steps.
        d_mismatch[step] += std::min(1e30F, sum) / static_cast<float>(2 * compared_samples * slots);
    }
}

} // namespace gr::kofdm
