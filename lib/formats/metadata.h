// Named values that tell a user of a frame.
#pragma once

#include "numeric/timestamp.h"

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace gr::kofdm {

struct Shape {
    std::vector<std::int32_t> sizes;
};

using Value = std::variant<bool, std::int64_t, double, std::string, Timestamp, std::vector<double>,
                           std::vector<int>, Shape>;
using Metadata = std::vector<std::pair<const char*, Value>>;

} // namespace gr::kofdm
