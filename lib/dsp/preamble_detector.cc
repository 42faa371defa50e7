#include "dsp/preamble_detector.h"

#include <algorithm>
#include <limits>

namespace gr::kofdm::dsp {
namespace {

constexpr int periods_to_confirm = 6;
constexpr double steady_gain = 1.0 / 128;

/// A squelch or a gain control may leave only the last few periods. They must then match closely,
/// and rank below a good match of the whole window. The latest such match marks the end.
constexpr int brief_window = 3;
constexpr double brief_bar = 0.8 * 0.8;
constexpr double brief_height = 0.6 * 0.6;

} // namespace

/// Over the latest periods. Dividing by the stronger half makes a partly filled window score less.
template <int Periods>
inline PeriodSums PreambleDetector::correlate() const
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

void PreambleDetector::set_peak(double height, Complex correlation)
{
    d_peak_height = height;
    d_peak_correlation = correlation;
    d_peak_period = d_periods;
}

std::optional<PreambleDetector::Peak> PreambleDetector::add(const PeriodSums& sums,
                                                            double threshold)
{
    d_recent[d_oldest] = d_recent[d_oldest + window] = sums;
    d_oldest = d_oldest + 1 == window ? 0 : d_oldest + 1;
    ++d_periods;

    const PeriodSums whole = correlate<window>();
    const PeriodSums brief = correlate<brief_window>();
    const Complex correlation = whole.product * (1 / whole.energy);
    const auto height_of = [this](Complex value) {
        return std::min(std::norm(value), std::norm(value - d_steady));
    };
    const double bar = std::max(threshold * threshold, d_peak_height);
    if (height_of(correlation) > bar) {
        set_peak(height_of(correlation), correlation);
    } else if (brief_height >= bar &&
               std::norm(brief.product) > brief_bar * brief.energy * brief.energy &&
               height_of(brief.product / brief.energy) > brief_bar) {
        set_peak(brief_height, brief.product);
    }
    d_steady += steady_gain * (correlation - d_steady);

    if (d_peak_height == 0 || d_periods - d_peak_period < periods_to_confirm) {
        return std::nullopt;
    }
    d_peak_height = 0;
    return Peak{d_peak_period - window, std::arg(d_peak_correlation) / two_pi};
}

} // namespace gr::kofdm::dsp
