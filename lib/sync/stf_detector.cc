#include "sync/stf_detector.h"

#include <algorithm>
#include <limits>

namespace gr::kofdm {
namespace {

/// A squelch or a gain control may leave only the last few periods. They must then match closely,
/// and rank below a good match of the whole window. The latest such match marks the end.
constexpr int brief_window = 3;
constexpr double brief_bar = 0.8 * 0.8;
constexpr double brief_height = 0.6 * 0.6;

} // namespace

/// Over the latest periods. Dividing by the stronger half makes a partly filled window score less.
template <int Periods>
inline PeriodSums StfDetector::correlate() const
{
    const PeriodSums* recent = &d_recent[d_oldest + window - Periods];
    constexpr int half = Periods / 2 + 1;
    Complex product;
    double older = 0;
    double newer = 0;
    for (int index = 1; index < Periods; ++index) {
        product += recent[index].product;
    }
    for (int index = 0; index < half; ++index) {
        older += recent[index].energy;
        newer += recent[Periods - 1 - index].energy;
    }
    return {product,
            std::max(older, newer) * ((Periods - 1.0) / half) + std::numeric_limits<double>::min()};
}

std::optional<PeakWatch::Peak> StfDetector::add(const PeriodSums& sums, double threshold)
{
    d_recent[d_oldest] = d_recent[d_oldest + window] = sums;
    d_oldest = d_oldest + 1 == window ? 0 : d_oldest + 1;

    const PeriodSums whole = correlate<window>();
    const PeriodSums brief = correlate<brief_window>();
    const Complex correlation = whole.product * (1 / whole.energy);
    const double bar = d_watch.height_to_beat(threshold);
    if (d_watch.height_of(correlation) > bar) {
        d_watch.set_peak(d_watch.height_of(correlation), correlation);
    } else if (brief_height >= bar &&
               std::norm(brief.product) > brief_bar * brief.energy * brief.energy &&
               d_watch.height_of(brief.product / brief.energy) > brief_bar) {
        d_watch.set_peak(brief_height, brief.product);
    }
    return d_watch.advance(correlation);
}

} // namespace gr::kofdm
