#include "numeric/simd.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/sample_kernels.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

std::size_t copy_finite_parts(const float* in, std::size_t count, float* out)
{
    std::size_t finite = 0;
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto values = LoadU(Floats{}, in + i);
        const auto is_finite = IsFinite(values);
        StoreU(IfThenElseZero(is_finite, values), Floats{}, out + i);
        finite += CountTrue(Floats{}, is_finite);
    }
    for (; i < count; ++i) {
        out[i] = std::isfinite(in[i]) ? in[i] : 0;
        finite += std::isfinite(in[i]) ? 1 : 0;
    }
    return count - finite;
}

void derotate_samples(std::span<const Sample> in, Sample dc, Complex gain, double frequency,
                      Sample* out)
{
    // The phase runs in double precision, and each vector gets the same small offsets from it.
    std::array<Complex, lanes + 1> turns{1, phasor(-frequency)};
    for (int n = 2; n <= lanes; ++n) {
        turns[n] = turns[n / 2] * turns[n - n / 2];
    }
    std::array<Sample, lanes> offsets;
    std::transform(turns.begin(), turns.end() - 1, offsets.begin(),
                   [](Complex turn) { return Sample(turn); });
    const Complex turn = turns[1];
    const Complex stride = turns[lanes];
    const auto within = load(offsets.data());
    const auto offset = all(dc);
    std::size_t n = 0;
    for (; n + lanes <= in.size(); n += lanes, gain *= stride) {
        const ComplexVector factor{all(static_cast<float>(gain.real())),
                                   all(static_cast<float>(gain.imag()))};
        store((load(&in[n]) - offset) * (within * factor), out + n);
    }
    for (; n < in.size(); ++n, gain *= turn) {
        out[n] = (in[n] - dc) * Sample(gain);
    }
}

void multiply_samples(std::span<const Sample> a, const Sample* b, Sample* out)
{
    std::size_t n = 0;
    for (; n + lanes <= a.size(); n += lanes) {
        store(load(&a[n]) * load(b + n), out + n);
    }
    for (; n < a.size(); ++n) {
        out[n] = a[n] * b[n];
    }
}

Sample sum_products(std::span<const Sample> a, const Sample* b)
{
    Sample sum;
    std::size_t n = 0;
#if HWY_TARGET != HWY_SCALAR
    // I and Q stay side by side, as they lie in memory.
    const auto* first = reinterpret_cast<const float*>(a.data());
    const auto* second = reinterpret_cast<const float*>(b);
    Vector straight[2] = {all(0.0F), all(0.0F)};
    Vector crossed[2] = {all(0.0F), all(0.0F)};
    for (; n + lanes <= a.size(); n += lanes) {
        for (std::size_t half = 0; half < 2; ++half) {
            const auto x = LoadU(Floats{}, first + 2 * n + half * lanes);
            const auto y = LoadU(Floats{}, second + 2 * n + half * lanes);
            straight[half] = MulAdd(x, y, straight[half]);
            crossed[half] = MulAdd(x, Shuffle2301(y), crossed[half]);
        }
    }
    const auto both = crossed[0] + crossed[1];
    sum = {total(straight[0] + straight[1]), total(OddEven(Neg(both), both))};
#endif
    for (; n < a.size(); ++n) {
        sum += std::conj(a[n]) * b[n];
    }
    return sum;
}

void convolve_samples(const Sample* in, std::span<const Sample> taps, std::span<Sample> out)
{
    std::size_t n = 0;
    for (; n + lanes <= out.size(); n += lanes) {
        auto sums = all(Sample{});
        const Sample* late = in + n;
        for (const Sample tap : taps) {
            sums = sums + all(tap) * load(late--);
        }
        store(sums, &out[n]);
    }
    for (; n < out.size(); ++n) {
        out[n] = std::inner_product(taps.begin(), taps.end(), std::reverse_iterator(in + n + 1),
                                    Sample{});
    }
}

// Below, the views are copies, or the compiler would read their shapes again after every store.

void multiply_by_row(const Rows& result, const Rows& source, const Rows& factors)
{
    const Rows out = result;
    const Rows in = source;
    for (int subcarrier = 0; subcarrier < in.columns; subcarrier += lanes) {
        const auto factor = load(factors, 0, subcarrier);
        for (int row = 0; row < in.rows; ++row) {
            store(load(in, row, subcarrier) * factor, out, row, subcarrier);
        }
    }
}

void multiply_by_column(const Rows& result, const Rows& source, std::span<const Sample> factors)
{
    const Rows out = result;
    const Rows in = source;
    const int height = in.rows / count_of(factors);
    for (int row = 0, group = 0; row < in.rows; ++group) {
        const ComplexVector factor{all(factors[group].real()), all(factors[group].imag())};
        for (const int end = row + height; row < end; ++row) {
            for (int subcarrier = 0; subcarrier < in.columns; subcarrier += lanes) {
                store(load(in, row, subcarrier) * factor, out, row, subcarrier);
            }
        }
    }
}

void divide_by_rows(const Rows& result, const Rows& source, const Rows& divisors)
{
    const Rows out = result;
    const Rows in = source;
    const Rows by = divisors;
    const int height = in.rows / by.rows;
    for (int group = 0; group < by.rows; ++group) {
        for (int subcarrier = 0; subcarrier < in.columns; subcarrier += lanes) {
            const auto divisor = load(by, group, subcarrier);
            const auto scaled = divisor * (all(1.0F) / Max(norm(divisor), all(1e-20F)));
            for (int row = group * height; row < (group + 1) * height; ++row) {
                store(conj_times(scaled, load(in, row, subcarrier)), out, row, subcarrier);
            }
        }
    }
}

float find_peak(std::span<const Sample> samples)
{
    auto peaks = all(0.0F);
    for (; samples.size() >= lanes; samples = samples.subspan(lanes)) {
        peaks = Max(peaks, norm(load(samples.data())));
    }
    float peak = GetLane(MaxOfLanes(Floats{}, peaks));
    for (const Sample sample : samples) {
        peak = std::max(peak, std::norm(sample));
    }
    return peak;
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(copy_finite_parts);
HWY_EXPORT(derotate_samples);
HWY_EXPORT(multiply_samples);
HWY_EXPORT(sum_products);
HWY_EXPORT(convolve_samples);
HWY_EXPORT(find_peak);
HWY_EXPORT(multiply_by_row);
HWY_EXPORT(multiply_by_column);
HWY_EXPORT(divide_by_rows);

std::size_t copy_finite(std::span<const Sample> in, Sample* out)
{
    return HWY_DYNAMIC_DISPATCH(copy_finite_parts)(reinterpret_cast<const float*>(in.data()),
                                                   2 * in.size(), reinterpret_cast<float*>(out));
}

void derotate(std::span<const Sample> in, Sample dc, Complex gain, double frequency, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(derotate_samples)(in, dc, gain, frequency, out);
}

void multiply(std::span<const Sample> a, const Sample* b, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_samples)(a, b, out);
}

Sample inner_product(std::span<const Sample> a, const Sample* b)
{
    return HWY_DYNAMIC_DISPATCH(sum_products)(a, b);
}

double mean_power(std::span<const Sample> samples)
{
    double energy = inner_product(samples, samples.data()).real();
    if (!(energy > 1e-25 && energy < 1e35)) {
        energy = std::accumulate(samples.begin(), samples.end(), 0.0, [](double sum, Sample value) {
            return sum + std::norm(Complex(value));
        });
    }
    return energy / count_of(samples);
}

float peak_power(std::span<const Sample> samples)
{
    return HWY_DYNAMIC_DISPATCH(find_peak)(samples);
}

void convolve(const Sample* in, std::span<const Sample> taps, std::span<Sample> out)
{
    HWY_DYNAMIC_DISPATCH(convolve_samples)(in, taps, out);
}

void rotate_subcarriers(const Rows& out, const Rows& in, const Rows& factors)
{
    HWY_DYNAMIC_DISPATCH(multiply_by_row)(out, in, factors);
}

void rotate_groups(const Rows& out, const Rows& in, std::span<const Sample> factors)
{
    HWY_DYNAMIC_DISPATCH(multiply_by_column)(out, in, factors);
}

void divide_groups(const Rows& out, const Rows& in, const Rows& divisors)
{
    HWY_DYNAMIC_DISPATCH(divide_by_rows)(out, in, divisors);
}

} // namespace gr::kofdm
#endif
