#pragma once

#include "interference/blanker.h"
#include "receiver/waveform.h"

namespace gr::kofdm {

/// Finds the steps of a frame on which an impulse or a burst lies, from the samples alone.
///
/// An impulse stands far above the other samples. A burst keeps a symbol's end from repeating its
/// prefix. Only very fast fading does the same, and is then taken for one.
class DisturbedSteps {
public:
    /// True if there are any.
    bool find(const Numerology& numerology, const ReceivedField& field);

    /// In rising order.
    std::span<const DisturbedStep> steps() const { return d_steps; }

    /// An antenna's samples with the impulses blanked.
    const Samples& blanked(const ReceivedField& field, int antenna) const
    {
        return d_blanked[antenna].empty() ? (*field.samples)[antenna] : d_blanked[antenna];
    }

    /// What they are.
    Disturbances kinds() const { return {.impulses = !d_has_burst, .bursts = d_has_burst}; }

private:
    void blank_impulses(const Numerology& numerology, const ReceivedField& field, int antenna);
    void measure_mismatch(const Numerology& numerology, const ReceivedField& field, int antenna);

    Blanker d_blanker;
    std::array<Samples, max_antennas> d_blanked; ///< empty where nothing was
    // Of each step, summed over the antennas.
    std::vector<float> d_blanked_shares, d_mismatch, d_sorted;
    std::vector<DisturbedStep> d_steps;
    bool d_has_burst = false;
};

} // namespace gr::kofdm
