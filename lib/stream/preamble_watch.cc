#include "stream/preamble_watch.h"

#include "numeric/autocorrelation.h"

namespace gr::kofdm {
namespace {

/// A preamble's at an SNR of 6 dB. The model takes hardly any weaker frame for a jammer.
constexpr double preamble_periodicity = 0.8;

/// A narrow disturbance repeats too, but in most windows. With these values no width of noise
/// passes for a preamble more than about once in 10⁶ samples.
constexpr double chance_periodicity = 0.35;
constexpr std::size_t most_repeating = 2;

/// Over the filter's noise. A first fit, from few pieces, may be wrong by half of this.
constexpr double ordinary_power = 4;

} // namespace

PreambleWatch::PreambleWatch(const Numerology& numerology, const Acquirer::Repetition& repetition)
    : d_lag(repetition.lag), d_window(std::min(numerology.fft_size(), repetition.window)),
      d_reach(std::max(d_window + d_lag, WhiteningFilter::piece_samples))
{
}

void PreambleWatch::restart(std::int64_t position)
{
    d_next = position + d_reach;
    d_repeating.set();
}

double PreambleWatch::periodicity(const StreamBuffer& buffer) const
{
    std::array<PeriodSums, 1> sums{};
    for (int antenna = 0; antenna < buffer.antennas(); ++antenna) {
        add_period_sums(buffer.input_at(antenna, d_next - d_window), d_window, d_lag, sums);
    }
    return std::abs(sums[0].product) / (sums[0].energy + std::numeric_limits<double>::min());
}

bool PreambleWatch::finds_one(const StreamBuffer& buffer, const WhiteningFilter& filter,
                              std::int64_t searched)
{
    for (; d_next <= searched; d_next += d_window / 2) {
        const double own = periodicity(buffer);
        if (own > preamble_periodicity && d_repeating.count() <= most_repeating &&
            filter.relative_power(buffer.piece_at(d_next - WhiteningFilter::piece_samples).input) <
                ordinary_power) {
            return true;
        }
        (d_repeating <<= 1U)[0] = own > chance_periodicity;
    }
    return false;
}

} // namespace gr::kofdm
