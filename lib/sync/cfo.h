// Estimates of the carrier frequency offset (CFO) from samples that repeat, as in Moose, "A
// Technique for Orthogonal Frequency Division Multiplexing Frequency Offset Correction", 1994. All
// are in cycles a sample. The detector gives the first, these refine it, and doppler.h takes what
// is left from a whole frame's pilots.
#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

/// How samples correlate with those a lag later.
struct Repeat {
    Sample product;
    float energy = 0;

    void operator+=(const Repeat& other)
    {
        product += other.product;
        energy += other.energy;
    }
    float coherence() const { return std::abs(product) / energy; }
};

Repeat measure_repeat(const Sample* first, std::size_t count, int lag);

/// A repeat after `lag` cannot tell CFOs apart that differ by 1 / `lag`. These are the guess and
/// its two neighbours, as far as they lie within ±`range`.
std::vector<double> cfo_aliases(double guess, int lag, double range);

/// From the repeats of the STF and the LTF after a whole symbol. An STF that repeats much worse
/// than the LTF is partly missing, and left out.
double cfo_from_training(const Repeat& stf, const Repeat& ltf, int fft_size);

/// What is left beyond `guess`, from a sync word whose second half is the first times `sign`.
/// `words` point to it on each antenna. DC does not count.
double cfo_from_halves(std::span<const Sample* const> words, int half, float sign, double guess);

} // namespace gr::kofdm
