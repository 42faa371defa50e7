#include "sync/stf_detector.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::kofdm {
namespace {

/// A squelch or a gain control may leave only the last three periods. They must then match closely,
/// and rank below a good match of the whole window. The latest such match marks the end.
constexpr double brief_bar = 0.8 * 0.8;
constexpr double brief_height = 0.6 * 0.6;

} // namespace

inline StfDetector::Correlations StfDetector::Antenna::add(const PeriodSums& sums, unsigned place)
{
    const double both = std::exchange(energy, sums.energy) + sums.energy;
    const Complex fresh = sums.product * (2 / (both + 4 * std::numeric_limits<double>::min()));
    sum += fresh - std::exchange(ring[place % ring.size()], fresh);
    return {sum * (1.0 / (window - 1)), (fresh + ring[(place - 1) % ring.size()]) * 0.5};
}

std::optional<PeakWatch::Peak> StfDetector::add(std::span<const PeriodSums> sums, double threshold)
{
    const double bar = d_watch.height_to_beat(threshold);
    auto [correlation, brief] = d_antennas[0].add(sums[0], ++d_place);
    if (sums.size() > 1) {
        d_wholes[0] = correlation;
        d_briefs[0] = brief;
        double highest = std::norm(correlation);
        double highest_brief = std::norm(brief);
        for (std::size_t antenna = 1; antenna < sums.size(); ++antenna) {
            const Correlations own = d_antennas[antenna].add(sums[antenna], d_place);
            d_wholes[antenna] = own.whole;
            d_briefs[antenna] = own.brief;
            correlation += own.whole;
            brief += own.brief;
            highest = std::max(highest, std::norm(own.whole));
            highest_brief = std::max(highest_brief, std::norm(own.brief));
        }
        // Mostly no antenna stands out, and reading back what was just stored would stall.
        const double share = 1.0 / count_of(sums);
        correlation = d_lone_share * d_lone_share * highest > bar
                          ? combine_antennas(d_wholes, d_lone_share, bar)
                          : correlation * share;
        brief =
            highest_brief > brief_bar ? combine_antennas(d_briefs, 1, brief_bar) : brief * share;
    }
    if (d_watch.height_of(correlation) > bar) {
        d_watch.set_peak(d_watch.height_of(correlation), correlation);
    } else if (brief_height >= bar && d_watch.height_of(brief) > brief_bar) {
        d_watch.set_peak(brief_height, brief);
    }
    return d_watch.advance(correlation);
}

} // namespace gr::kofdm
