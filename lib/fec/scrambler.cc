#include "fec/scrambler.h"

namespace gr::kofdm {

Bits scrambler_sequence(unsigned state, int count)
{
    Bits bits(count);
    for (auto& bit : bits) {
        bit = (state >> 6U ^ state >> 3U) & 1U;
        state = state << 1U | bit;
    }
    return bits;
}

float polarity(int index)
{
    static const Bits sequence = scrambler_sequence(127, 127);
    return sequence[index % 127] != 0 ? -1 : 1;
}

} // namespace gr::kofdm
