#pragma once

#include "numeric/autocorrelation.h"
#include "sync/peak_watch.h"

#include <optional>

namespace gr::kofdm {

/// Finds a run of samples that comes twice, as Schmidl and Cox do in "Robust Frequency and Timing
/// Synchronization for OFDM", 1997. Like `StfDetector`, it is blind to scale, DC and tones.
class RepeatDetector {
public:
    /// The run is `window` periods long, and comes again after about `lag` periods.
    /// `lone_share` is the threshold for all antennas over that for one.
    RepeatDetector(int window, int lag, int antennas, double lone_share)
        : d_window(window), d_lone_share(lone_share), d_correlations(antennas),
          d_recent(antennas, std::vector<PeriodSums>(window + lag)),
          d_watch(window, 256, std::max(window - 1, 2))
    {
    }

    /// Takes each antenna's next period. Returns a peak above `threshold` once it has stood for a
    /// while. Its window is the second coming.
    std::optional<PeakWatch::Peak> add(std::span<const PeriodSums> sums, double threshold);

private:
    int d_window;
    double d_lone_share;
    std::vector<Complex> d_correlations;
    std::vector<std::vector<PeriodSums>> d_recent; ///< of each antenna, the oldest first
    PeakWatch d_watch;
};

} // namespace gr::kofdm
