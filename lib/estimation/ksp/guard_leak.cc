#include "estimation/ksp/guard_leak.h"

#include "numeric/sample_kernels.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// Of a tap's energy in the band. What lies outside it must not be guessed from noise.
constexpr double ridge = 1e-4;

} // namespace

GuardLeak::GuardLeak(const Numerology& numerology)
    : d_guard_samples(numerology.guard_samples()),
      d_noise_gain(static_cast<float>(1.0 * numerology.symbol_samples() / numerology.fft_size())),
      d_forward(numerology.fft_size()), d_backward(numerology.fft_size())
{
    const int size = numerology.fft_size();
    const int taps = d_guard_samples + 1;
    std::vector<Complex> overlaps(taps); // of two taps' responses, by their distance
    for (const int fft_index : numerology.band()) {
        d_bins.push_back(bin_of(fft_index, size));
        const Complex turn = phasor(1.0 * fft_index / size);
        Complex response = 1;
        for (Complex& overlap : overlaps) {
            overlap += response;
            response *= turn;
        }
    }

    // Least squares gives the taps, and they convolve the guard circularly: (15) of the KSP paper.
    const int padded = round_up(taps, column_multiple);
    const Matrix<double> inverse(padded, padded, Domain::complex);
    const Matrix<double> circulant(padded, padded, Domain::complex);
    const Samples& guard = numerology.ksp_guard().samples;
    for (int tap = 0; tap < padded; ++tap) {
        for (int earlier = 0; earlier < tap && tap < taps; ++earlier) {
            inverse.set(earlier, tap, overlaps[tap - earlier]);
            inverse.set(tap, earlier, std::conj(overlaps[tap - earlier]));
        }
        inverse.set(tap, tap, (1 + ridge) * overlaps[0]);
        for (int n = 0; n < d_guard_samples && tap < taps; ++n) {
            circulant.set(tap, (n + tap) % d_guard_samples, Complex(guard[n]) / std::sqrt(size));
        }
    }
    Algebra<double>::invert(inverse);
    const Matrix<double> both(padded, padded, Domain::complex);
    Algebra<double>::multiply(both, inverse, circulant);
    d_to_overlap.reset(padded, padded, Domain::complex);
    std::copy_n(both.re, 2 * padded * padded, d_to_overlap.re);
    d_matched.reset(1, padded, Domain::complex);
    d_overlap.reset(1, padded, Domain::complex);
}

void GuardLeak::begin(const Rows& advance)
{
    d_advance.reshape(1, advance.columns, Domain::complex);
    Algebra<float>::copy(d_advance, advance);
}

Rows GuardLeak::of(const Rows& channel)
{
    d_leak.reshape(channel.rows, channel.columns, Domain::complex);
    divide_groups(d_leak, channel, d_advance);
    for (int row = 0; row < channel.rows; ++row) {
        float* re = d_leak.re_row(row);
        float* im = d_leak.im_row(row);
        const auto bins = d_backward.cleared_input();
        for (int subcarrier = 0; subcarrier < count_of(d_bins); ++subcarrier) {
            bins[d_bins[subcarrier]] = {re[subcarrier], im[subcarrier]};
        }
        const auto matched = d_backward.run();
        for (int tap = 0; tap <= d_guard_samples; ++tap) {
            d_matched.set(0, tap, matched[tap]);
        }
        Algebra<float>::multiply(d_overlap, d_matched, d_to_overlap);
        const auto samples = d_forward.cleared_input();
        for (int n = 0; n < d_guard_samples; ++n) {
            samples[n] = d_overlap.at(0, n);
        }
        const auto leak = d_forward.run();
        for (int subcarrier = 0; subcarrier < count_of(d_bins); ++subcarrier) {
            re[subcarrier] = leak[d_bins[subcarrier]].real();
            im[subcarrier] = leak[d_bins[subcarrier]].imag();
        }
    }
    rotate_subcarriers(d_leak, d_leak, d_advance);
    return d_leak;
}

Grid GuardLeak::cancel(Grid step, const Rows& channel)
{
    const Rows leak = of(channel);
    Algebra<float>::blend(leak, 1, step.received, -1, leak);
    step.received = leak;
    return step;
}

} // namespace gr::kofdm
