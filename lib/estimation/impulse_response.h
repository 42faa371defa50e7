#pragma once

#include "estimation/delay_spans.h"

namespace gr::kofdm {

/// The taps behind a channel that is known only at the subcarriers.
///
/// The empty subcarriers leave them open, so the fit prefers few and strong ones: each tap's prior
/// power is what the fit before gave it, as in Tipping, "Sparse Bayesian Learning and the Relevance
/// Vector Machine", 2001.
class ImpulseResponse {
public:
    /// Takes a frame whose paths lie in `span`.
    void begin(const Numerology& numerology, DelaySpan span);

    /// `channel` holds rows of subcarriers. It is replaced by the response of the taps.
    void fit(const Rows& channel);

    int first_delay() const { return d_first_delay; }
    int length() const { return d_responses.rows; }
    std::span<const Sample> taps(int row) const
    {
        return std::span(d_taps).subspan(static_cast<std::size_t>(row) * length(), length());
    }

private:
    int d_first_delay = 0;
    Matrix<double> d_responses, d_adjoint, d_gram; ///< a tap's response is a row
    Matrix<double> d_channel, d_matched, d_inverse, d_fitted;
    std::vector<double> d_powers; ///< of the taps, over their sum
    Samples d_taps;
};

} // namespace gr::kofdm
