// A long convolutional codeword is decoded in blocks, which bounds the memory.
#pragma once

#include <algorithm>
#include <cstddef>

namespace gr::kofdm {

/// In steps of the trellis. A block is decoded from `first` to `end`, and keeps its inner part.
struct TrellisBlock {
    std::ptrdiff_t first, end;
    std::ptrdiff_t first_kept, end_kept;
};

/// A block may take its ends for the codeword's, in the zero state: the margin forgets that.
template <typename Visit>
void for_each_block(std::ptrdiff_t steps, std::ptrdiff_t longest, const Visit& visit)
{
    constexpr std::ptrdiff_t margin = 256;
    const std::ptrdiff_t blocks = std::max<std::ptrdiff_t>((steps + longest - 1) / longest, 1);
    for (std::ptrdiff_t block = 0; block < blocks; ++block) {
        const std::ptrdiff_t first = steps * block / blocks;
        const std::ptrdiff_t end = steps * (block + 1) / blocks;
        visit(TrellisBlock{std::max<std::ptrdiff_t>(first - margin, 0),
                           std::min(end + margin, steps), first, end});
    }
}

} // namespace gr::kofdm
