#include "sync/fft_window.h"

#include "sync/significance.h"

namespace gr::kofdm {
namespace {

/// Enough to find the prefix, and too few for a clock's drift.
constexpr int prefix_steps = 32;

/// A filter rings for so many samples beyond the span.
constexpr int ringing_samples = 2;

} // namespace

int least_isi_shift(const Numerology& numerology, DelaySpan span,
                    const std::vector<Samples>& samples, const Acquisition& acquisition,
                    StepRun run)
{
    const int guard = numerology.guard_samples();
    const int latest = std::min(span.last, run.slack - 1);
    const int centred = std::min(span.first - (guard - span.width()) / 2, latest);
    const int earliest = centred - ringing_samples;

    // Of each sample from the one before the earliest window on, against that an FFT length later.
    std::vector<float> mismatch(latest - earliest + 2);
    float values = 0;
    for (int antenna = 0; antenna < count_of(samples); ++antenna) {
        const int steps =
            acquisition.antennas[antenna].weight > 0 ? std::min(run.steps, prefix_steps) : 0;
        for (int step = 0; step < steps; ++step) {
            const Sample* prefix = &samples[antenna][run.first_window + earliest - 1 +
                                                     step * numerology.step_samples()];
            for (int n = 0; n < count_of(mismatch); ++n) {
                mismatch[n] += std::norm(prefix[n] - prefix[n + numerology.fft_size()]);
            }
            values += 2;
        }
    }
    const auto cost = [&](int shift) {
        return mismatch[shift - earliest] + mismatch[shift - earliest + 1];
    };
    int best = centred;
    for (int shift = earliest; shift <= latest; ++shift) {
        best = cost(shift) < cost(best) ? shift : best;
    }
    // A span beyond the guard has no good place to keep. Any other moves only for more than noise.
    const float margin = span.width() > guard ? 1 : std::sqrt(chance_ratio(values, values));
    return cost(centred) > margin * cost(best) ? best : centred;
}

} // namespace gr::kofdm
