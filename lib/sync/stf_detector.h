#pragma once

#include "numeric/autocorrelation.h"
#include "sync/peak_watch.h"

#include <array>
#include <optional>

namespace gr::kofdm {

/// Finds the short training field (STF), ten repeats of one period, by the correlation of each
/// period with the one before.
///
/// Each period of each antenna is normalised by itself. So the input's scale does not matter, and
/// an impulse or a step of the gain spoils two periods at most.
class StfDetector {
public:
    /// Periods in the correlation's window. It fits inside the ten however they are aligned.
    static constexpr int window = 9;

    /// `lone_share` is the threshold for all antennas over that for one.
    StfDetector(int antennas, double lone_share)
        : d_antennas(antennas), d_wholes(antennas), d_briefs(antennas), d_lone_share(lone_share)
    {
    }

    /// Takes each antenna's next period. Returns a peak above `threshold` once it has stood for a
    /// while.
    std::optional<PeakWatch::Peak> add(std::span<const PeriodSums> sums, double threshold);

private:
    struct Correlations {
        Complex whole, brief; ///< over the window, and over its last three periods
    };
    struct Antenna {
        std::array<Complex, window - 1> ring{}; ///< each period's with the one before
        Complex sum;
        double energy = 0; ///< of the latest period

        Correlations add(const PeriodSums& sums, unsigned place);
    };

    std::vector<Antenna> d_antennas;
    std::vector<Complex> d_wholes, d_briefs;
    double d_lone_share;
    unsigned d_place = 0; ///< in the rings
    /// A frame is too short to move a mean over 128 periods, and a peak rises for up to 6.
    PeakWatch d_watch{window, 128, 6};
};

} // namespace gr::kofdm
