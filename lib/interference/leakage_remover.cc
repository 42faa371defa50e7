#include "interference/leakage_remover.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

/// Powers are averaged over so many bins on each side: one subcarrier.
constexpr int spread = 2;

} // namespace

LeakageRemover::LeakageRemover(int fft_size)
    : d_long_forward(2 * fft_size), d_forward(fft_size), d_long_backward(2 * fft_size),
      d_backward(fft_size), d_taper(2 * static_cast<std::size_t>(fft_size), 1),
      d_powers(d_taper.size() + 2 * spread), d_shares(d_taper.size())
{
    for (int n = 0; n < fft_size / 2; ++n) {
        d_taper[n] = d_taper[2 * fft_size - 1 - n] =
            static_cast<float>(0.5 - 0.5 * std::cos(two_pi * (n + 0.5) / fft_size));
    }
}

void LeakageRemover::remove(std::span<const Sample> heard, std::span<const float> limits,
                            std::span<Sample> symbol)
{
    std::transform(heard.begin(), heard.end(), d_taper.begin(), d_long_forward.input().begin(),
                   std::multiplies{});
    const auto long_bins = d_long_forward.run();
    if (!measure_shares(long_bins, limits)) {
        return;
    }
    std::transform(long_bins.begin(), long_bins.end(), d_shares.begin(),
                   d_long_backward.input().begin(), std::multiplies{});
    const auto interference = d_long_backward.run().subspan(symbol.size() / 2);

    // Its own subcarriers keep it, or the noise model would take them for clean.
    std::copy(symbol.begin(), symbol.end(), d_forward.input().begin());
    const auto bins = d_forward.run();
    const auto own_bins = d_backward.input();
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
        own_bins[bin] = d_shares[2 * bin] * bins[bin];
    }
    const auto own = d_backward.run();
    const float scale = 1 / static_cast<float>(symbol.size());
    for (std::size_t n = 0; n < symbol.size(); ++n) {
        symbol[n] -= scale * (0.5F * interference[n] - own[n]);
    }
}

/// False if no bin has any, or a third have, as under an impulse.
bool LeakageRemover::measure_shares(std::span<const Sample> bins, std::span<const float> limits)
{
    // The taper's energy is 11/16 of its length.
    const float scale = 16 / (11 * static_cast<float>(bins.size()) * (2 * spread + 1));
    std::transform(bins.begin(), bins.end(), d_powers.begin() + spread,
                   [scale](Sample bin) { return scale * std::norm(bin); });
    std::copy_n(d_powers.begin() + spread, spread, d_powers.end() - spread);
    std::copy_n(d_powers.end() - 2 * spread, spread, d_powers.begin());
    int disturbed = 0;
    for (int bin = 0; bin < count_of(bins); ++bin) {
        const float power = std::accumulate(&d_powers[bin], &d_powers[bin] + 2 * spread + 1, 0.0F);
        const float limit = limits[bin / 2];
        d_shares[bin] = power > limit ? 1 - limit * limit / (power * power) : 0;
        disturbed += power > limit ? 1 : 0;
    }
    return disturbed > 0 && 3 * disturbed < count_of(bins);
}

} // namespace gr::kofdm
