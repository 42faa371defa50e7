#include "dsp/preamble_detector.h"

#include <algorithm>

namespace gr::kofdm::dsp {
namespace {

constexpr int periods_to_confirm = 6;
constexpr double steady_gain = 1.0 / 128;

/// A squelch or a gain control may leave only the last few periods. They must then match closely,
/// and rank below a good match of the whole window. The latest such match marks the end.
constexpr int brief_window = 3;
constexpr double brief_threshold = 0.8;
constexpr double brief_height = 0.6 * 0.6;

} // namespace

/// Over the latest periods. Dividing by the stronger half makes a partly filled window score less.
template <int Periods>
Complex PreambleDetector::correlate() const
{
    constexpr int first = window - Periods;
    constexpr int half = Periods / 2 + 1;
    Complex product;
    double older = 0;
    double newer = 0;
    for (int index = first + 1; index < window; ++index) {
        product += d_recent[index].product;
    }
    for (int index = 0; index < half; ++index) {
        older += d_recent[first + index].energy;
        newer += d_recent[window - 1 - index].energy;
    }
    const double energy = std::max(older, newer) * ((Periods - 1.0) / half);
    return energy > 0 ? product * (1 / energy) : Complex{};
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
    std::copy(d_recent.begin() + 1, d_recent.end(), d_recent.begin());
    d_recent.back() = sums;
    ++d_periods;

    const Complex correlation = correlate<window>();
    const Complex brief = correlate<brief_window>();
    const auto height_of = [this](Complex value) {
        return std::min(std::norm(value), std::norm(value - d_steady));
    };
    const double bar = std::max(threshold * threshold, d_peak_height);
    if (height_of(correlation) > bar) {
        set_peak(height_of(correlation), correlation);
    } else if (height_of(brief) > brief_threshold * brief_threshold && brief_height >= bar) {
        set_peak(brief_height, brief);
    }
    d_steady += steady_gain * (correlation - d_steady);

    if (d_peak_height == 0 || d_periods - d_peak_period < periods_to_confirm) {
        return std::nullopt;
    }
    d_peak_height = 0;
    return Peak{d_peak_period - window, std::arg(d_peak_correlation) / two_pi};
}

} // namespace gr::kofdm::dsp
