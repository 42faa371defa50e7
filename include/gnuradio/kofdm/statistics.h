#pragma once

#include <cstdint>

namespace gr::kofdm {

/// What a receiver has seen since it was made. They tell apart the reasons why nothing decodes.
struct Statistics {
    std::uint64_t samples = 0;    ///< of each antenna
    std::uint64_t not_finite = 0; ///< NaN or infinite values, read as 0
    std::uint64_t overflows = 0;  ///< places at which the radio has tagged a loss of samples
    std::uint64_t preambles = 0;
    std::uint64_t bad_headers = 0;
    std::uint64_t incomplete = 0; ///< frames whose last sample has not come
    std::uint64_t bad_checksums = 0;
    std::uint64_t frames = 0;  ///< with a good CRC
    std::uint64_t hurried = 0; ///< frames that got one pass only, as work had backed up
    std::uint64_t dropped = 0; ///< frames that got none
    std::uint64_t backlog = 0; ///< frames that wait or are being decoded
    double load = 0;           ///< the workers' mean busy time, over the time of the samples
    std::uint64_t errors = 0;  ///< frames lost to an exception, such as for lack of memory
};

} // namespace gr::kofdm
