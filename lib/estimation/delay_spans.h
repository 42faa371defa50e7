#pragma once

#include "estimation/subspace.h"
#include "modem/numerology.h"

#include <map>
#include <span>

namespace gr::kofdm {

/// The delays, in samples, from a channel's first path to its last.
struct DelaySpan {
    int first = 0;
    int last = 0;

    int width() const { return last - first; }
    double centre() const { return (first + last) / 2.0; }
};

/// What a preamble shows of a channel.
struct ChannelOutline {
    float power = 1; ///< of the channel, at a subcarrier
    float noise = 1; ///< at a subcarrier
    DelaySpan span;
    bool is_smooth = true; ///< across the subcarriers, as the paths make it unless it is beamformed
};

/// How far from the middle of the strongest paths a preamble's fit looks for others: nearly a
/// guard, as long as that stays within the quarter of a symbol that a preamble resolves on each
/// side.
inline int span_reach(const Numerology& numerology)
{
    return round_up(std::min(7 * numerology.longest_echo() / 8, 7 * numerology.fft_size() / 32),
                    numerology.delay_unit());
}

/// The widest span that a receiver models: three guards, while that leaves a preamble's fit some
/// subcarriers to spare and the smoother's state stays small.
inline int widest_span(const Numerology& numerology)
{
    const int echoes =
        std::min({3 * numerology.guard_samples(), 11 * numerology.fft_size() / 16, 128});
    return std::max(2 * span_reach(numerology), echoes - echoes % numerology.delay_unit());
}

/// How often this process has made a span's eigenvectors. For tests.
std::uint64_t spans_made();

/// Channels whose power is even over a span of delays, between samples too.
///
/// Once the delay of the span's centre is taken out of the subcarriers, such a channel's covariance
/// is real. That makes the smoother four times cheaper, and leaves one subspace for each width.
class DelaySpans {
public:
    /// Spans begin and end `unit` samples apart. The estimates are 0 in any `gaps`.
    DelaySpans(std::span<const int> band, int fft_size, int unit, std::span<const int> gaps = {});

    /// Makes the subspaces up to a width now. A large FFT's take seconds, which would overflow a
    /// radio if the first frames had to wait for them.
    void prepare(int widest);
    Subspace& subspace(int width);

    /// The factors that take a delay, a multiple of half a sample, out of the subcarriers.
    /// Valid until the next call.
    Rows advance(double delay);

    /// How well an estimate (as `Subspace` takes it) fits a subspace that begins at `delay`.
    Subspace::Fit fit(Subspace& subspace, double delay, const Rows& estimate, float power,
                      float noise);

    /// The likeliest span within `widest`.
    DelaySpan narrow(DelaySpan widest, const Rows& estimate, float power, float noise);

    struct Explanation {
        DelaySpan span;
        float noise = 0;
    };
    /// For an estimate whose noise is unknown, but at least `least_noise`: what a span leaves of
    /// it.
    Explanation explain(DelaySpan span, const Rows& estimate, float power, float least_noise);

private:
    std::vector<int> d_band, d_gaps;
    int d_fft_size;
    int d_unit;
    Samples d_half_turns;
    std::map<int, Subspace> d_subspaces;
    Matrix<float> d_advances;          ///< the latest, each in the row of its delay
    std::vector<int> d_advance_halves; ///< those delays, in half samples
    Matrix<float> d_centred;
};

} // namespace gr::kofdm
