#pragma once

#include "sync/autocorrelation.h"
#include "sync/peak_watch.h"

#include <optional>

namespace gr::kofdm {

/// Finds a run of samples that comes twice, as Schmidl and Cox do in "Robust Frequency and Timing
/// Synchronization for OFDM", 1997. Like `StfDetector`, it is blind to scale, DC and tones.
class RepeatDetector {
public:
    /// The run is `window` periods long, and comes again after about `lag` periods.
    RepeatDetector(int window, int lag)
        : d_window(window), d_recent(window + lag), d_watch(window, 256, std::max(window - 1, 2))
    {
    }

    /// Takes the next period. Returns a peak above `threshold` once it has stood for a while.
    /// Its window is the second coming.
    std::optional<PeakWatch::Peak> add(const PeriodSums& sums, double threshold);

private:
    int d_window;
    std::vector<PeriodSums> d_recent; ///< the oldest first
    PeakWatch d_watch;
};

} // namespace gr::kofdm
