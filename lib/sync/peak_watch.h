#pragma once

#include "numeric/types.h"

#include <algorithm>
#include <optional>

namespace gr::kofdm {

/// Of the antennas' normalised correlations, the one to detect by: their mean, or else one that
/// stands out alone, as the others may be dead, noisy or late.
class CorrelationCombiner {
public:
    explicit CorrelationCombiner(Complex first) : d_sum(first), d_best(first) {}

    void add(Complex correlation)
    {
        d_sum += correlation;
        d_best = std::norm(correlation) > std::norm(d_best) ? correlation : d_best;
        ++d_antennas;
    }

    /// One antenna's is scaled by `lone_share`, as noise moves it further than it moves the mean.
    Complex result(double lone_share) const
    {
        const Complex mean = d_sum * (1.0 / d_antennas);
        return std::norm(mean) > std::norm(lone_share * d_best) ? mean : lone_share * d_best;
    }

private:
    Complex d_sum, d_best;
    int d_antennas = 1;
};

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
