#pragma once

#include "dsp/types.h"

#include <memory>
#include <span>

namespace gr::fft {
template <class T, bool forward>
class fft;
}

namespace gr::kofdm::dsp {

/// Where a transform keeps a carrier or a delay that may be negative.
constexpr int bin_of(int index, int size)
{
    return index < 0 ? index + size : index;
}

/// An unscaled transform with its own buffers.
template <bool Forward>
class Transform {
public:
    explicit Transform(int size);
    Transform(const Transform&) = delete;
    Transform& operator=(const Transform&) = delete;
    ~Transform();

    std::span<Sample> input();
    std::span<Sample> cleared_input();
    std::span<Sample> run();

private:
    std::unique_ptr<gr::fft::fft<Sample, Forward>> d_fft;
};

} // namespace gr::kofdm::dsp
