// Random draws that are the same with every standard library. The standard's distributions differ
// between libraries; its generators do not.
#pragma once

#include "numeric/types.h"

#include <cmath>
#include <random>

namespace gr::kofdm {

/// In (0, 1).
inline double uniform_value(std::mt19937_64& generator)
{
    return (static_cast<double>(generator() >> 12U) + 0.5) * 0x1p-52;
}

/// Circular Gaussian noise of unit variance.
inline Sample gaussian_sample(std::mt19937_64& generator)
{
    // Box and Muller's transform, from the two halves of one draw.
    const std::uint64_t bits = generator();
    const float level = (static_cast<float>(bits >> 32U) + 1) * 0x1p-32F;
    const float angle = static_cast<float>(bits & 0xffffffU) * static_cast<float>(two_pi * 0x1p-24);
    return std::polar(std::sqrt(std::abs(std::log(level))), angle);
}

} // namespace gr::kofdm
