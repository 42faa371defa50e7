#pragma once

#include "numeric/fft.h"

namespace gr::kofdm {

/// Confines a strong, narrow interferer to its own subcarriers.
///
/// An OFDM symbol's FFT cuts it off sharply, and so spreads it over the whole band. A tapered
/// window of twice the length does not, and shows what to take back.
class LeakageRemover {
public:
    explicit LeakageRemover(int fft_size);

    /// `heard` is the symbol's samples with half a symbol on each side. What exceeds `limits`, a
    /// power for each bin, counts as interference. Its leakage is subtracted from `symbol`.
    void remove(std::span<const Sample> heard, std::span<const float> limits,
                std::span<Sample> symbol);

private:
    bool measure_shares(std::span<const Sample> bins, std::span<const float> limits);

    Fft<true> d_long_forward, d_forward;
    Fft<false> d_long_backward, d_backward;
    std::vector<float> d_taper, d_powers;
    std::vector<float> d_shares; ///< of interference in each bin of the long FFT
};

} // namespace gr::kofdm
