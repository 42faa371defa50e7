#include "phy/bits.h"

#include <zlib.h>

#include <bit>
#include <cstring>

namespace gr::kofdm::phy {

void append_bits(Bits& bits, unsigned value, int count)
{
    for (int bit = 0; bit < count; ++bit) {
        bits.push_back(value >> bit & 1U);
    }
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

std::uint32_t crc32(std::span<const std::uint8_t> bytes)
{
    return ::crc32(0, bytes.data(), bytes.size());
}

Bytes with_checksum(std::span<const std::uint8_t> payload)
{
    Bytes bytes(payload.begin(), payload.end());
    const std::uint32_t checksum = crc32(payload);
    for (int index = 0; index < checksum_bytes; ++index) {
        bytes.push_back(checksum >> 8 * index & 255U);
    }
    return bytes;
}

bool strip_checksum(Bytes& bytes)
{
    // What the CRC-32 of any message followed by its own CRC-32 comes to.
    constexpr std::uint32_t residue = 0x2144df1c;
    const bool good = crc32(bytes) == residue;
    bytes.erase(bytes.end() - checksum_bytes, bytes.end());
    return good;
}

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

} // namespace gr::kofdm::phy
