#include "sync/repeat_detector.h"

#include <algorithm>
#include <limits>

namespace gr::kofdm {

std::optional<PeakWatch::Peak> RepeatDetector::add(const PeriodSums& sums, double threshold)
{
    std::shift_left(d_recent.begin(), d_recent.end(), 1);
    d_recent.back() = sums;

    const auto second = std::span(d_recent).last(d_window);
    Complex product;
    double first_energy = 0;
    double second_energy = std::numeric_limits<double>::min();
    for (int index = 0; index < d_window; ++index) {
        product += second[index].product;
        first_energy += d_recent[index].energy;
        second_energy += second[index].energy;
    }
    // Dividing by the stronger of the two makes a change of level score less.
    const Complex correlation = product * (1 / std::max(first_energy, second_energy));
    if (const double height = d_watch.height_of(correlation);
        height > d_watch.height_to_beat(threshold)) {
        d_watch.set_peak(height, correlation);
    }
    return d_watch.advance(correlation);
}

} // namespace gr::kofdm
