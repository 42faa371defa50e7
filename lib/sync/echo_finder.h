#pragma once

#include "estimation/delay_spans.h"
#include "numeric/fft.h"

#include <functional>
#include <optional>

namespace gr::kofdm {

/// Looks for paths outside a delay span, in what the span leaves of a preamble's estimate.
class EchoFinder {
public:
    /// `spans` are those of the `trained` subcarriers, and must outlive it.
    EchoFinder(const Numerology& numerology, std::span<const int> trained, DelaySpans& spans);

    /// The subcarriers cannot tell delays apart that differ by a symbol. This says whether a path
    /// is at the given delay, and not a symbol later.
    using IsEarlier = std::function<bool(int delay)>;

    /// The span that also takes in the clearest path or cluster of paths outside `known`, if any.
    std::optional<DelaySpan> widen(const DelaySpans::Explanation& known, const Rows& estimate,
                                   float power, const IsEarlier& is_earlier,
                                   double least_significance);

private:
    void profile_rest(const DelaySpans::Explanation& known, const Rows& estimate, float power);

    std::vector<int> d_trained;
    DelaySpans& d_spans;
    int d_unit;
    int d_widest;
    Fft<false> d_backward;
    Matrix<float> d_rest, d_explained;
    std::vector<float> d_profile; ///< the rest's power, by delay from the span's centre
};

} // namespace gr::kofdm
