#pragma once

#include "numeric/types.h"

#include <algorithm>
#include <optional>
#include <span>

namespace gr::kofdm {

/// Of the antennas' normalised correlations, the one to detect by: their mean, or else one that
/// stands out alone, as the others may be dead, noisy or late.
/// One antenna's is scaled by `lone_share`, as noise moves it further than it moves the mean, and
/// counts only above the height `bar`.
inline Complex combine_antennas(std::span<const Complex> correlations, double lone_share,
                                double bar)
{
    Complex mean;
    for (const Complex correlation : correlations) {
        mean += correlation;
    }
    Complex best = mean * (1.0 / count_of(correlations));
    for (const Complex correlation : correlations) {
        if (std::norm(lone_share * correlation) > std::max(bar, std::norm(best))) {
            best = lone_share * correlation;
        }
    }
    return best;
}

/// Follows a normalised correlation, period by period, and keeps its highest peak.
///
/// A steady tone correlates too, so what counts is the distance from the long-term mean.
class PeakWatch {
public:
    struct Peak {
        std::int64_t first_period; ///< of the correlation's window
        double turn;               ///< revolutions of the correlation's phase, within ±0.5
    };

    /// All in periods: the correlation's window, the mean's memory, and a peak's wait for a higher.
    PeakWatch(int window, int memory, int wait)
        : d_window(window), d_wait(wait), d_steady_gain(1.0 / memory)
    {
    }

    /// Heights are squared sizes.
    double height_of(Complex correlation) const
    {
        return std::min(std::norm(correlation), std::norm(correlation - d_steady));
    }
    double height_to_beat(double threshold) const
    {
        return std::max(threshold * threshold, d_height);
    }

    void set_peak(double height, Complex correlation)
    {
        d_height = height;
        d_correlation = correlation;
        d_period = d_periods + 1;
    }

    /// Ends a period. Returns the peak once it has waited.
    std::optional<Peak> advance(Complex correlation)
    {
        d_steady += d_steady_gain * (correlation - d_steady);
        if (++d_periods - d_period < d_wait || d_height == 0) {
            return std::nullopt;
        }
        d_height = 0;
        return Peak{d_period - d_window, std::arg(d_correlation) / two_pi};
    }

private:
    int d_window;
    int d_wait;
    double d_steady_gain;
    std::int64_t d_periods = 0;
    Complex d_steady;
    Complex d_correlation;
    double d_height = 0; ///< 0 while there is no peak
    std::int64_t d_period = 0;
};

} // namespace gr::kofdm
