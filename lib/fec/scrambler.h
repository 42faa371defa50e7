// The pseudo-random sequences that scramble bits and sign pilots.
#pragma once

#include "numeric/types.h"

namespace gr::kofdm {

/// The sequence s[n] = s[n−7] xor s[n−4] of IEEE 802.11, whose period is 127.
/// Bit 6 of `state` is s[−7] and bit 0 is s[−1].
Bits scrambler_sequence(unsigned state, int count);

/// 1 − 2 s[index], for the sequence that starts from all ones.
float polarity(int index);

/// Marsaglia's 32-bit xorshift generator with the shifts 13, 17 and 5.
class Xorshift {
public:
    explicit Xorshift(std::uint32_t seed) : d_state(seed) {}

    std::uint32_t next()
    {
        d_state ^= d_state << 13U;
        d_state ^= d_state >> 17U;
        d_state ^= d_state << 5U;
        return d_state;
    }
    float sign() { return (next() >> 31U) != 0 ? -1 : 1; }

private:
    std::uint32_t d_state;
};

} // namespace gr::kofdm
