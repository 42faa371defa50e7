#include "simulation/adjacent_channel.h"

#include "simulation/random.h"

#include <cmath>

namespace gr::kofdm {
namespace {

constexpr int block_size = 512;
constexpr int hop = block_size / 2;

// Frequencies are in cycles a sample.
/// 802.11's subcarriers −26 to 26, of 64.
constexpr double occupied_edge = 26.5 / 64;
/// The side lobes of an OFDM symbol, from the edge on. They keep within 802.11's mask.
constexpr double side_lobe_db = -8;
constexpr double side_lobe_slope_db = -3.25 * 64;
/// A Butterworth filter, chosen so that a neighbour of +16 dB leaves −7 dB.
constexpr int filter_order = 7;
constexpr double filter_cutoff = 31.5 / 64;

/// The power density behind the receive filter, before sampling.
double density(double frequency)
{
    const double beyond = std::abs(frequency - 1) - occupied_edge;
    const double mask_db = beyond > 0 ? side_lobe_db + side_lobe_slope_db * beyond : 0;
    return std::pow(10.0, mask_db / 10) / (2 * occupied_edge) /
           (1 + std::pow(frequency / filter_cutoff, 2 * filter_order));
}

} // namespace

AdjacentChannel::AdjacentChannel() : d_fft(block_size), d_ready(hop), d_tail(hop), d_taken(hop)
{
    for (int bin = 0; bin < block_size; ++bin) {
        const double frequency = static_cast<double>(bin) / block_size;
        const double aliased = density(frequency) + density(frequency + 1);
        d_amplitudes.push_back(static_cast<float>(std::sqrt(aliased / block_size)));
        // The squares of two overlapping windows sum to 1, so the power is steady.
        d_window.push_back(static_cast<float>(std::sin(std::numbers::pi * frequency)));
    }
}

Sample AdjacentChannel::next(std::mt19937_64& generator)
{
    if (d_taken == hop) {
        refill(generator);
    }
    return d_ready[d_taken++];
}

void AdjacentChannel::refill(std::mt19937_64& generator)
{
    const auto spectrum = d_fft.input();
    for (int bin = 0; bin < block_size; ++bin) {
        spectrum[bin] = d_amplitudes[bin] * gaussian_sample(generator);
    }
    const auto block = d_fft.run();
    for (int n = 0; n < hop; ++n) {
        d_ready[n] = d_tail[n] + d_window[n] * block[n];
        d_tail[n] = d_window[hop + n] * block[hop + n];
    }
    d_taken = 0;
}

} // namespace gr::kofdm
