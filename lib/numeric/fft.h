#pragma once

#include "numeric/types.h"

#include <memory>
#include <span>

namespace gr::fft {
template <class T, bool forward>
class fft;
}

namespace gr::kofdm {

/// Where an FFT keeps a subcarrier or a delay that may be negative.
constexpr int bin_of(int index, int size)
{
    return index < 0 ? index + size : index;
}

/// An unscaled FFT with its own buffers.
template <bool Forward>
class Fft {
public:
    explicit Fft(int size);
    Fft(const Fft&) = delete;
    Fft& operator=(const Fft&) = delete;
    ~Fft();

    std::span<Sample> input();
    std::span<Sample> cleared_input();
    std::span<Sample> run();

private:
    std::unique_ptr<gr::fft::fft<Sample, Forward>> d_fft;
};

} // namespace gr::kofdm
