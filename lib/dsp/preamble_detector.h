#pragma once

#include "dsp/sample_kernels.h"

#include <array>
#include <optional>

namespace gr::kofdm::dsp {

/// Finds ten repeats of one period by the correlation of each period with the one before.
///
/// The correlation is normalised, so the input's scale does not matter. A steady tone repeats too,
/// so what counts is the correlation's distance from its own long-term mean.
class PreambleDetector {
public:
    /// Periods in the correlation's window. It fits inside the ten however they are aligned.
    static constexpr int window = 9;

    struct Peak {
        std::int64_t first_period; ///< of the window
        double turn;               ///< revolutions of phase in one period, within ±0.5
    };

    /// Takes the next period. Returns a peak above `threshold` once it has stood for a while.
    std::optional<Peak> add(const PeriodSums& sums, double threshold);

private:
    template <int Periods>
    PeriodSums correlate() const;
    void set_peak(double height, Complex correlation);

    /// Each period is written twice, a window apart, so that the latest always lie in a row.
    std::array<PeriodSums, 2 * window> d_recent{};
    int d_oldest = 0;
    std::int64_t d_periods = 0;
    Complex d_steady;
    Complex d_peak_correlation;
    double d_peak_height = 0; ///< 0 while there is no peak
    std::int64_t d_peak_period = 0;
};

} // namespace gr::kofdm::dsp
