#pragma once

#include "sync/autocorrelation.h"
#include "sync/peak_watch.h"

#include <array>
#include <optional>

namespace gr::kofdm {

/// Finds the short training field (STF), ten repeats of one period, by the correlation of each
/// period with the one before.
///
/// The correlation is normalised, so the input's scale does not matter.
class StfDetector {
public:
    /// Periods in the correlation's window. It fits inside the ten however they are aligned.
    static constexpr int window = 9;

    /// Takes the next period. Returns a peak above `threshold` once it has stood for a while.
    std::optional<PeakWatch::Peak> add(const PeriodSums& sums, double threshold);

private:
    template <int Periods>
    PeriodSums correlate() const;

    /// Each period is written twice, a window apart, so that the latest always lie in a row.
    std::array<PeriodSums, 2 * window> d_recent{};
    int d_oldest = 0;
    /// A frame is too short to move a mean over 128 periods, and a peak rises for up to 6.
    PeakWatch d_watch{window, 128, 6};
};

} // namespace gr::kofdm
