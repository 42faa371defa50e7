// Vector code that touches every sample of a stream.
#pragma once

#include "numeric/matrix.h"
#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

/// Copies samples, with 0 for each NaN or infinite part. Returns how many parts those were.
std::size_t copy_finite(std::span<const Sample> in, Sample* out);

/// out[n] = (in[n] − dc) gain exp(−2πj frequency n)
void derotate(std::span<const Sample> in, Sample dc, Complex gain, double frequency, Sample* out);

/// out[n] = a[n] b[n]
void multiply(std::span<const Sample> a, const Sample* b, Sample* out);

/// Σ conj(a[n]) b[n]
Sample inner_product(std::span<const Sample> a, const Sample* b);

/// Accurate at any scale.
double mean_power(std::span<const Sample> samples);

/// Of the strongest sample.
float peak_power(std::span<const Sample> samples);

/// out[n] = Σ taps[d] in[n − d]
void convolve(const Sample* in, std::span<const Sample> taps, std::span<Sample> out);

/// Multiplies every row by the one row of `factors`.
void rotate_subcarriers(const Rows& out, const Rows& in, const Rows& factors);

/// Parts the rows into as many groups as there are `factors`, and multiplies each by its own.
void rotate_groups(const Rows& out, const Rows& in, std::span<const Sample> factors);

/// Likewise divides each group by its row of `divisors`. Where that is 0, so is the result.
void divide_groups(const Rows& out, const Rows& in, const Rows& divisors);

} // namespace gr::kofdm
