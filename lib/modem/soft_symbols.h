#pragma once

#include "modem/constellation.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// The mean and the variance of a symbol at each subcarrier, from a row of LLRs for each of its
/// bits.
class SoftMapper {
public:
    explicit SoftMapper(const Constellation& constellation);

    struct Moments {
        Sample mean;
        float variance;
    };
    Moments map(const Rows& llrs, int subcarrier) const;

private:
    /// The bits of an axis, or all of 8-PSK, and the point that each of their patterns adds.
    struct Group {
        int first_bit = 0;
        int bits = 0;
        std::array<Sample, Constellation::max_levels> points{};
    };
    std::vector<Group> d_groups;
};

} // namespace gr::kofdm
