#pragma once

#include "sync/acquisition.h"

namespace gr::kofdm {

/// Ordinary steps in a frame's samples.
struct StepRun {
    int first_window; ///< where the first one's FFT window begins, before any shift
    int steps;
    int slack; ///< the samples that follow the last one
};

/// The samples by which FFT windows must move to leave the least inter-symbol interference (ISI).
///
/// By the paths alone, both ends of the `span` would share the guard's spare samples. But a cyclic
/// shift looks like an early path and uses none of the guard, and a filter rings beyond the span.
/// The prefixes show the truth: where they repeat best, the symbol before has faded as far as the
/// next one has risen.
int least_isi_shift(const Numerology& numerology, DelaySpan span,
                    const std::vector<Samples>& samples, const Acquisition& acquisition,
                    StepRun run);

} // namespace gr::kofdm
