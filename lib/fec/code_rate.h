#pragma once

#include <gnuradio/kofdm/link_config.h>

#include <array>

namespace gr::kofdm {

/// So many message bits become so many coded bits.
struct RateFraction {
    int message;
    int coded;
};

constexpr RateFraction fraction_of(CodeRate rate)
{
    constexpr std::array<RateFraction, 5> fractions{{{1, 2}, {2, 3}, {3, 4}, {1, 1}, {5, 6}}};
    return fractions[static_cast<int>(rate)];
}

constexpr double value_of(CodeRate rate)
{
    return static_cast<double>(fraction_of(rate).message) / fraction_of(rate).coded;
}

} // namespace gr::kofdm
