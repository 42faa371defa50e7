#include "fec/bits.h"

#include <bit>
#include <cstring>

namespace gr::kofdm {

void append_bits(Bits& bits, unsigned value, int count)
{
    for (int bit = 0; bit < count; ++bit) {
        bits.push_back(value >> bit & 1U);
    }
}

void append_flags(Bits& bits, std::initializer_list<bool> flags)
{
    bits.insert(bits.end(), flags.begin(), flags.end());
}

unsigned read_bits(std::span<const std::uint8_t> bits, int first, int count)
{
    unsigned value = 0;
    for (int bit = 0; bit < count; ++bit) {
        value |= static_cast<unsigned>(bits[first + bit]) << bit;
    }
    return value;
}

Bits unpack(std::span<const std::uint8_t> bytes)
{
    Bits bits;
    bits.reserve(8 * bytes.size());
    for (const auto byte : bytes) {
        append_bits(bits, byte, 8);
    }
    return bits;
}

Bytes pack(std::span<const std::uint8_t> bits)
{
    Bytes bytes(bits.size() / 8);
    for (int index = 0; index < count_of(bytes); ++index) {
        // With a bit in each byte of a word, one product gathers them in the highest.
        std::uint64_t word = 0;
        std::memcpy(&word, &bits[8 * index], sizeof word);
        constexpr bool is_little = std::endian::native == std::endian::little;
        bytes[index] = word * (is_little ? 0x0102040810204080U : 0x8040201008040201U) >> 56U;
    }
    return bytes;
}

} // namespace gr::kofdm
