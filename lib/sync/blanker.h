#pragma once

#include "sync/autocorrelation.h"

namespace gr::kofdm {

/// Blanks samples that are far stronger than most: impulses, and what came before a gain control
/// settled.
class Blanker {
public:
    /// Takes the level from the median period of 16 samples. False if no sample can stand far above
    /// it.
    bool measure(std::span<const Sample> samples);

    /// Of that period.
    Sample mean() const { return Sample(d_mean); }

    int count_outliers(std::span<const Sample> samples) const;

    /// Replaces the samples that lie far from `centre` by it. Returns how many there were.
    int blank(std::span<Sample> samples, Sample centre) const;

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
