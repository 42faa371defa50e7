#pragma once

#include <complex>
#include <cstdint>
#include <numbers>
#include <vector>

namespace gr::kofdm {

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using Complex = std::complex<double>;
using Bytes = std::vector<std::uint8_t>;
using Bits = std::vector<std::uint8_t>; ///< one bit an element

constexpr double two_pi = 2 * std::numbers::pi;

constexpr int divide_up(int count, int divisor)
{
    return (count + divisor - 1) / divisor;
}

constexpr int round_up(int count, int multiple)
{
    return divide_up(count, multiple) * multiple;
}

template <typename Container>
int count_of(const Container& container)
{
    return static_cast<int>(container.size());
}

/// The point of the unit circle after `turns` revolutions.
inline Complex phasor(double turns)
{
    return std::polar(1.0, two_pi * turns);
}

} // namespace gr::kofdm
