#pragma once

#include <algorithm>
#include <cmath>

namespace gr::kofdm {

/// About −log of the chance that `dimensions` of `size` hold a `share` of white noise's energy.
inline double significance(double share, double dimensions, double size)
{
    const double expected = dimensions / size;
    if (!(share > expected && expected < 1)) {
        return 0;
    }
    const double rest = std::max(1 - share, 1e-9);
    return size * (expected * std::log(expected / share) +
                   (1 - expected) * std::log((1 - expected) / rest));
}

/// Two measures of one noise, from so many complex values, differ by more than this factor about
/// once in 10⁵.
inline float chance_ratio(float values, float other_values)
{
    return std::exp(4.4F * std::sqrt(1 / values + 1 / other_values));
}

} // namespace gr::kofdm
