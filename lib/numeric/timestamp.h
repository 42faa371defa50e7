#pragma once

#include <cmath>
#include <compare>
#include <cstdint>

namespace gr::kofdm {

/// A radio's time. One double would blur single samples at today's dates.
struct Timestamp {
    std::int64_t seconds = 0;
    double fraction = 0;

    Timestamp operator+(double later) const
    {
        const double sum = fraction + later;
        const double whole = std::floor(sum);
        return {seconds + static_cast<std::int64_t>(whole), sum - whole};
    }
    double operator-(const Timestamp& earlier) const
    {
        return static_cast<double>(seconds - earlier.seconds) + (fraction - earlier.fraction);
    }
    auto operator<=>(const Timestamp&) const = default;
};

} // namespace gr::kofdm
