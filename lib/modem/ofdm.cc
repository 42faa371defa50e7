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

int first_turned(const Numerology& numerology)
{
    return numerology.turns_upper_half() ? numerology.subcarriers() / 2 : numerology.subcarriers();
}

} // namespace

OfdmModulator::OfdmModulator(const Numerology& numerology)
    : d_bins(bins_of(numerology)), d_first_turned(first_turned(numerology)),
      d_fft(numerology.fft_size())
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
    for (const int bin : std::span(d_bins).subspan(d_first_turned)) {
        bins[bin] *= Sample{0, 1};
    }
    const auto period = d_fft.run();
    std::rotate(period.begin(), period.begin() + shift, period.end());
    std::copy(period.end() - prefix, period.end(), out.begin());
    for (int n = prefix; n < count_of(out); n += size) {
        std::copy_n(period.begin(), std::min(size, count_of(out) - n), out.begin() + n);
    }
}

OfdmDemodulator::OfdmDemodulator(const Numerology& numerology)
    : d_bins(bins_of(numerology)), d_first_turned(first_turned(numerology)),
      d_fft(numerology.fft_size())
{
}

void OfdmDemodulator::demodulate(const Sample* samples, Sample* subcarriers, int overlap)
{
    const auto input = d_fft.input();
    const int size = count_of(input);
    std::copy_n(samples, size, input.begin());
    std::transform(samples, samples + overlap, samples + size, input.begin(), std::plus{});
    transform(1 / std::sqrt(static_cast<float>(size)), subcarriers);
}

void OfdmDemodulator::demodulate_shortened(const Sample* samples, Sample* subcarriers, int repeats)
{
    const auto input = d_fft.input();
    const int period = count_of(input) / repeats;
    for (int first = 0; first < count_of(input); first += period) {
        std::copy_n(samples, period, &input[first]);
    }
    transform(1 / std::sqrt(static_cast<float>(count_of(input) * repeats)), subcarriers);
    for (int subcarrier = 0; subcarrier < count_of(d_bins); ++subcarrier) {
        subcarriers[subcarrier] *= d_bins[subcarrier] % repeats == 0 ? 1 : 0;
    }
}

void OfdmDemodulator::transform(float scale, Sample* subcarriers)
{
    const auto bins = d_fft.run();
    std::ranges::transform(d_bins, subcarriers, [&](int bin) { return scale * bins[bin]; });
    for (int subcarrier = d_first_turned; subcarrier < count_of(d_bins); ++subcarrier) {
        subcarriers[subcarrier] *= Sample{0, -1};
    }
}

} // namespace gr::kofdm
