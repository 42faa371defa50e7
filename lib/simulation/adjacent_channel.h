#pragma once

#include "numeric/fft.h"
#include "numeric/types.h"

#include <random>

namespace gr::kofdm {

/// What a receiver samples of an OFDM signal of unit power that is centred one sample rate above
/// its own: Gaussian noise, 23 dB down, most of which aliases to the band's lower edge.
class AdjacentChannel {
public:
    AdjacentChannel();

    Sample next(std::mt19937_64& generator);

private:
    void refill(std::mt19937_64& generator);

    Fft<false> d_fft;
    std::vector<float> d_amplitudes; ///< of each bin
    std::vector<float> d_window;
    Samples d_ready, d_tail; ///< half a block each; the tail awaits the next block's head
    int d_taken;
};

} // namespace gr::kofdm
