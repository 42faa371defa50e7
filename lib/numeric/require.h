#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::kofdm {

/// Refuses bad input with a message made of `parts`. Python sees a ValueError.
template <typename... Parts>
void require(bool condition, const Parts&... parts)
{
    if (!condition) [[unlikely]] {
        std::ostringstream message;
        (message << ... << parts);
        throw std::invalid_argument(message.str());
    }
}

template <typename Number>
void require_range(const char* name, Number value, double lowest, double highest)
{
    const auto number = static_cast<double>(value);
    require(number >= lowest && number <= highest, name, " must be from ", lowest, " to ", highest,
            ", not ", value);
}

} // namespace gr::kofdm
