#pragma once

#include "numeric/autocorrelation.h"

namespace gr::kofdm {

/// Blanks samples that are far stronger than most: impulses, and what came before a gain control
/// settled.
class Blanker {
public:
    /// Takes the level from the median period of 16 samples. False if no sample can stand far above
    /// it.
    bool measure(std::span<const Sample> samples);

    /// A quick look, before `measure`.
    static bool may_have_outliers(std::span<const Sample> samples);

    int count_outliers(std::span<const Sample> samples) const;

    /// Replaces the outliers by that period's mean. Returns how many there were.
    int blank(std::span<Sample> samples) const;

    /// Zeroes runs of them, up to 32 samples long, that also stand far above their neighbours, so a
    /// burst is left alone.
    int blank_impulses(std::span<Sample> samples) const;

private:
    bool is_outlier(Sample sample, Complex centre) const
    {
        return d_limit > 0 && std::norm(Complex(sample) - centre) > d_limit;
    }

    Complex d_mean;
    double d_limit = 0;
    std::vector<PeriodSums> d_sums;
    std::vector<double> d_energies;
};

} // namespace gr::kofdm
