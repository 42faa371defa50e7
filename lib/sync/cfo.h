// Estimates of the carrier frequency offset (CFO) from samples that repeat, as in Moose, "A
// Technique for Orthogonal Frequency Division Multiplexing Frequency Offset Correction", 1994. All
// are in cycles a sample. The detector gives the first, these refine it, and doppler.h takes what
// is left from a whole frame's pilots.
#pragma once

#include "numeric/types.h"
#include "sync/acquisition.h"

#include <span>

namespace gr::kofdm {

/// How samples correlate with those a lag later.
struct Repeat {
    Sample product;
    float energy = 0;
    int count = 0; ///< of the products

    void operator+=(const Repeat& other)
    {
        product += other.product;
        energy += other.energy;
        count += other.count;
    }
    float coherence() const { return std::abs(product) / energy; }

    /// Of the product's phase, in radians². It is infinite if noise could explain the product.
    double phase_variance() const;
};

Repeat measure_repeat(const Sample* first, std::size_t count, int lag);

/// A repeat after `lag` cannot tell CFOs apart that differ by 1 / `lag`. These are the guess and
/// its two neighbours, as far as they lie within ±`range`.
std::vector<double> cfo_aliases(double guess, int lag, double range);

/// Of a sync word whose second half is the first times `sign`, with the CFO `known` taken out. DC
/// does not count, and the samples are scaled by `gain`.
Repeat repeat_of_halves(const Sample* word, int half, float sign, double known, double gain);

/// Adds to an acquisition the CFO that is left in each antenna's repeat after `lag`. The antennas
/// share one, unless they clearly have radios of their own.
void add_residual_cfos(std::span<const Repeat> repeats, int lag, Acquisition& acquisition);

} // namespace gr::kofdm
