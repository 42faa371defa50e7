#include "modem/ofdm.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

std::vector<int> bins_of(const Numerology& numerology)
{
    std::vector<int> bins;
    for (const int fft_index : numerology.band()) {
        bins.push_back(bin_of(fft_index, numerology.fft_size()));
    }
    return bins;
}

} // namespace

OfdmModulator::OfdmModulator(const Numerology& numerology)
    : d_bins(bins_of(numerology)), d_fft(numerology.fft_size())
{
}

void OfdmModulator::modulate(std::span<const Sample> subcarriers, float amplitude,
                             std::span<Sample> out, int prefix, int shift)
{
    const auto bins = d_fft.cleared_input();
    const int size = count_of(bins);
    const float scale = amplitude / std::sqrt(static_cast<float>(size));
    for (int subcarrier = 0; subcarrier < count_of(d_bins); ++subcarrier) {
        bins[d_bins[subcarrier]] = scale * subcarriers[subcarrier];
    }
    const auto period = d_fft.run();
    std::rotate(period.begin(), period.begin() + shift, period.end());
    std::copy(period.end() - prefix, period.end(), out.begin());
    for (int n = prefix; n < count_of(out); n += size) {
        std::copy_n(period.begin(), std::min(size, count_of(out) - n), out.begin() + n);
    }
}

OfdmDemodulator::OfdmDemodulator(const Numerology& numerology)
    : d_bins(bins_of(numerology)), d_fft(numerology.fft_size())
{
}

void OfdmDemodulator::demodulate(const Sample* samples, Sample* subcarriers, int overlap)
{
    const auto input = d_fft.input();
    const int size = count_of(input);
    std::copy_n(samples, size, input.begin());
    std::transform(samples, samples + overlap, samples + size, input.begin(), std::plus{});
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    const auto bins = d_fft.run();
    for (const int bin : d_bins) {
        *subcarriers++ = scale * bins[bin];
    }
}

} // namespace gr::kofdm
