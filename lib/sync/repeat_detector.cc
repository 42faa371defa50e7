#include "sync/repeat_detector.h"

#include <algorithm>
#include <limits>

namespace gr::kofdm {

std::optional<PeakWatch::Peak> RepeatDetector::add(std::span<const PeriodSums> sums,
                                                   double threshold)
{
    const auto correlate = [&](std::size_t antenna) {
        auto& recent = d_recent[antenna];
        std::shift_left(recent.begin(), recent.end(), 1);
        recent.back() = sums[antenna];

        const auto second = std::span(recent).last(d_window);
        Complex product;
        double first_energy = 0;
        double second_energy = std::numeric_limits<double>::min();
        for (int index = 0; index < d_window; ++index) {
            product += second[index].product;
            first_energy += recent[index].energy;
            second_energy += second[index].energy;
        }
        // Dividing by the stronger of the two makes a change of level score less.
        return product * (1 / std::max(first_energy, second_energy));
    };
    for (std::size_t antenna = 0; antenna < sums.size(); ++antenna) {
        d_correlations[antenna] = correlate(antenna);
    }
    const Complex correlation =
        sums.size() == 1
            ? d_correlations[0]
            : combine_antennas(d_correlations, d_lone_share, d_watch.height_to_beat(threshold));
    if (const double height = d_watch.height_of(correlation);
        height > d_watch.height_to_beat(threshold)) {
        d_watch.set_peak(height, correlation);
    }
    return d_watch.advance(correlation);
}

} // namespace gr::kofdm
