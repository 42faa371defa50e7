// A half-band filter's even taps are 0 but for the middle one. Moved by a quarter of the sample
// rate it takes the even samples as they are, and the odd ones through a Hilbert transformer, whose
// sign alone tells the halves apart.
#include "numeric/simd.h"

#include "numeric/half_bands.h"
#include "numeric/sample_kernels.h"

#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/half_bands.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// out[n] = Σ taps[d] (in[n + d] − in[n − 1 − d]). It reads and writes whole vectors.
void transform_odd(const Sample* in, std::span<const float> taps, std::span<Sample> out)
{
    const auto* parts = reinterpret_cast<const float*>(in);
    auto* result = reinterpret_cast<float*>(out.data());
    for (std::ptrdiff_t n = 0; n < 2 * std::ssize(out); n += 2 * lanes) {
        Vector sums[2] = {all(0.0F), all(0.0F)};
        for (std::ptrdiff_t d = 0; d < std::ssize(taps); ++d) {
            for (int half = 0; half < 2; ++half) {
                const float* middle = parts + n + std::ptrdiff_t{half} * lanes;
                sums[half] = MulAdd(all(taps[d]),
                                    hn::LoadU(Floats{}, middle + 2 * d) -
                                        hn::LoadU(Floats{}, middle - 2 - 2 * d),
                                    sums[half]);
            }
        }
        hn::StoreU(sums[0], Floats{}, result + n);
        hn::StoreU(sums[1], Floats{}, result + n + lanes);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(transform_odd);

namespace {

constexpr int reach = (HalfSplitter::delay + 1) / 2;

/// Kaiser's window, for a ripple of −60 dB.
constexpr double window_shape = 5.65;

double bessel_i0(double x)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; k < 30; ++k) {
        sum += term *= x * x / (4.0 * k * k);
    }
    return sum;
}

/// `in` reaches so far beyond both ends of `out`, and a vector further.
void hilbert(const Sample* in, int count, Samples& out)
{
    static const auto taps = [] {
        std::array<float, reach> all{};
        for (int d = 0; d < reach; ++d) {
            const double place = (2.0 * d + 1) / (2 * reach);
            all[d] = static_cast<float>(bessel_i0(window_shape * std::sqrt(1 - place * place)) /
                                        bessel_i0(window_shape) / (std::numbers::pi * (2 * d + 1)));
        }
        return all;
    }();
    out.resize(padded_size(count));
    HWY_DYNAMIC_DISPATCH(transform_odd)(in, taps, out);
    out.resize(count);
}

} // namespace

HalfSplitter::HalfSplitter() : d_odd(reach) {}

void HalfSplitter::split(std::span<const Sample> samples, bool ends, Samples& lower, Samples& upper)
{
    d_input.resize(samples.size());
    copy_finite(samples, d_input.data());
    d_dc_remover.process(d_input, d_input.data());
    for (std::size_t first = 0; first < 2; ++first) {
        Samples& own = (d_taken + first) % 2 == 0 ? d_even : d_odd;
        const std::size_t held = own.size();
        own.resize(held + (samples.size() + 1 - first) / 2);
        for (std::size_t n = held, place = first; n < own.size(); ++n, place += 2) {
            own[n] = d_input[place];
        }
    }
    d_taken += count_of(samples);

    const int odd_count = count_of(d_odd);
    const int whole = std::max(odd_count - 2 * reach + 1, 0);
    const int count = std::max((ends ? count_of(d_even) : whole) - d_given, 0);
    d_odd.resize(odd_count + reach + most_lanes + 1);
    hilbert(&d_odd[reach + d_given], count, upper);
    d_odd.resize(odd_count);
    lower.resize(count);
    const auto parity = static_cast<int>((d_first + d_given) % 2);
    const auto* even = reinterpret_cast<const float*>(d_even.data() + d_given);
    auto* low = reinterpret_cast<float*>(lower.data());
    auto* high = reinterpret_cast<float*>(upper.data());
    for (int n = 0; n < 2 * count; n += 2) { // As floats, this is vectorised.
        const auto sign = static_cast<float>(1 - ((n + 2 * parity) & 2));
        const float real = 0.5F * even[n], imag = 0.5F * even[n + 1];
        const float turned_real = -high[n + 1], turned_imag = high[n];
        low[n] = sign * (real + turned_real);
        low[n + 1] = sign * (imag + turned_imag);
        high[n] = sign * (real - turned_real);
        high[n + 1] = sign * (imag - turned_imag);
    }
    d_given += count - whole;
    d_first += whole;
    d_even.erase(d_even.begin(), d_even.begin() + whole);
    d_odd.erase(d_odd.begin(), d_odd.begin() + whole);
}

Samples into_half(std::span<const Sample> frame, bool is_upper)
{
    Samples even(frame.size() + 2 * reach + most_lanes + 1);
    for (std::size_t n = 0; n < frame.size(); ++n) {
        even[reach + n] = n % 2 == 0 ? frame[n] : -frame[n];
    }
    Samples odd;
    hilbert(&even[reach + 1], count_of(frame), odd);
    Samples wide;
    for (std::size_t n = 0; n < frame.size(); ++n) {
        wide.push_back(even[reach + n]);
        wide.push_back(Sample{0, is_upper ? -2.0F : 2.0F} * odd[n]);
    }
    return wide;
}

} // namespace gr::kofdm
#endif
