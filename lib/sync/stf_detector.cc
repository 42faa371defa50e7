#include "sync/stf_detector.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

namespace gr::kofdm {
namespace {

/// A squelch or a gain control may leave only the last three periods. They must then match closely,
/// and rank below a good match of the whole window. The latest such match marks the end.
constexpr double brief_bar = 0.8 * 0.8;
constexpr double brief_height = 0.6 * 0.6;

} // namespace

std::optional<PeakWatch::Peak> StfDetector::add(std::span<const PeriodSums> sums, double threshold)
{
    const int before = std::exchange(d_latest, (d_latest + 1) % (window - 1));
    CorrelationCombiner whole;
    CorrelationCombiner brief;
    for (std::size_t index = 0; index < sums.size(); ++index) {
        auto& [correlations, energy] = d_antennas[index];
        const double both = std::exchange(energy, sums[index].energy) + sums[index].energy;
        correlations[d_latest] =
            sums[index].product * (2 / (both + std::numeric_limits<double>::min() * 4));
        whole.add(std::reduce(correlations.begin(), correlations.end()) * (1.0 / (window - 1)));
        brief.add((correlations[d_latest] + correlations[before]) * 0.5);
    }
    const Complex correlation = whole.result(d_lone_share);
    const double bar = d_watch.height_to_beat(threshold);
    if (d_watch.height_of(correlation) > bar) {
        d_watch.set_peak(d_watch.height_of(correlation), correlation);
    } else if (brief_height >= bar && d_watch.height_of(brief.result(1)) > brief_bar) {
        d_watch.set_peak(brief_height, brief.result(1));
    }
    return d_watch.advance(correlation);
}

} // namespace gr::kofdm
