// The K = 7 code with the generators 133 and 171 octal. An LLR is log P(1)/P(0).
#pragma once

#include "fec/code_rate.h"
#include "numeric/types.h"

#include <bit>
#include <span>

namespace gr::kofdm {

constexpr int tail_bits = 6;
constexpr int code_states = 64;

/// The two coded bits, the first in bit 0, of seven input bits, the newest in bit 0.
constexpr unsigned code_output(unsigned history)
{
    constexpr unsigned reversed_133 = 0155;
    constexpr unsigned reversed_171 = 0117;
    return (std::popcount(history & reversed_133) & 1U) |
           (std::popcount(history & reversed_171) & 1U) << 1U;
}

/// Encodes at rate 1/2 from the zero state.
Bits convolve(std::span<const std::uint8_t> bits);

/// The positions in the rate-1/2 code of `bits` input bits that puncturing keeps.
std::vector<int> kept_positions(CodeRate rate, int bits);

/// Finds the likeliest input that starts and ends in the zero state, with 8-bit metrics.
class ViterbiDecoder {
public:
    /// `llrs` holds two values for each bit, 0 where punctured. The result lasts until the next
    /// call.
    std::span<const std::uint8_t> decode(std::span<const float> llrs);

private:
    std::span<const std::uint8_t> decode_block(std::span<const float> llrs);
    void load_costs(std::span<const float> llrs, int all_steps, int length);

    std::vector<std::uint32_t> d_costs, d_search_costs;
    Bytes d_origins, d_states;
    Bits d_bits, d_message;
};

/// The max-log BCJR algorithm on the same trellis, with 16-bit metrics.
class BcjrDecoder {
public:
    /// Writes what the code adds to each LLR: the posterior less the bit's own value.
    void extrinsic(std::span<const float> llrs, std::span<float> out);

private:
    void block_extrinsic(std::span<const float> llrs, std::span<float> out);

    std::vector<float> d_block;
    std::vector<std::int16_t> d_llrs, d_pairs, d_kept;
};

} // namespace gr::kofdm
