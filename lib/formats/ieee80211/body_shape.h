// The subcarriers, training and pilots of each kind of 802.11 body.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

/// Subcarriers are given as FFT indices, and signs as strings of + and −.
struct BodyShape {
    int fft_size = 64;
    int guard_samples = 16;
    std::vector<int> band;

    int stf_samples = 80;
    Samples stf; ///< at each subcarrier of the band, like the LTF
    std::vector<float> ltf;
    int ltf_guard = 16;
    int ltf_repeats = 1; ///< as `SymbolTiming` has them

    std::vector<int> pilots;
    /// Of each space-time stream. They move on by one place with every symbol.
    std::array<std::string_view, 2> pilot_signs;
    int first_polarity = 0; ///< the symbols with pilots before the data

    int columns = 13;     ///< of the interleaver and the tone mapper
    int dcm_columns = 0;  ///< of both, with dual carrier modulation
    int rotation = 22;    ///< of the second stream in the interleaver, in subcarriers
    int cyclic_shift = 8; ///< of the second space-time stream: −400 ns
};

/// It depends on the amendment, the width, the streams and the guard, and in 802.11ax on the LTF's
/// size and the resource unit.
BodyShape shape_of(const Header& header);

} // namespace gr::kofdm
