#pragma once

#include "dsp/subspace.h"
#include "dsp/types.h"

#include <map>
#include <span>

namespace gr::kofdm::dsp {

/// The delays, in samples, from a channel's first path to its last.
struct DelaySpan {
    int first = 0;
    int last = 0;

    int width() const { return last - first; }
    double centre() const { return (first + last) / 2.0; }
};

/// Channels whose power is even over a span of delays, between samples too.
///
/// Once the delay of the span's centre is taken out of the tones, such a channel's covariance is
/// real. That makes the smoother four times cheaper, and leaves one subspace for each width.
class DelaySpans {
public:
    /// Spans begin and end `unit` samples apart.
    DelaySpans(std::span<const int> carriers, int fft_size, int unit);

    /// Makes the subspaces up to a width now. A large FFT's take seconds, which would overflow a
    /// radio if the first frames had to wait for them.
    void prepare(int widest);
    Subspace& subspace(int width);

    /// The factors that take a delay, a multiple of half a sample, out of the tones.
    /// Valid until the next call.
    Rows advance(double delay);

    /// How well an estimate (as `Subspace` takes it) fits a subspace that begins at `delay`.
    Subspace::Fit fit(Subspace& subspace, double delay, const Rows& estimate, float power,
                      float noise);

    /// The likeliest span within `widest`.
    DelaySpan narrow(DelaySpan widest, const Rows& estimate, float power, float noise);

private:
    std::vector<int> d_carriers;
    int d_fft_size;
    int d_unit;
    Samples d_half_turns;
    std::map<int, Subspace> d_subspaces;
    Matrix<float> d_advance, d_centred;
};

} // namespace gr::kofdm::dsp
