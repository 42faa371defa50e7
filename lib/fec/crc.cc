#include "fec/crc.h"

#include <zlib.h>

namespace gr::kofdm {

std::uint32_t crc32(std::span<const std::uint8_t> bytes)
{
    return ::crc32(0, bytes.data(), bytes.size());
}

Bytes with_crc(std::span<const std::uint8_t> payload)
{
    Bytes bytes(payload.begin(), payload.end());
    const std::uint32_t crc = crc32(payload);
    for (int index = 0; index < crc_bytes; ++index) {
        bytes.push_back(crc >> 8 * index & 255U);
    }
    return bytes;
}

bool strip_crc(Bytes& bytes)
{
    // What the CRC-32 of any message followed by its own CRC-32 comes to.
    constexpr std::uint32_t residue = 0x2144df1c;
    const bool good = crc32(bytes) == residue;
    bytes.erase(bytes.end() - crc_bytes, bytes.end());
    return good;
}

} // namespace gr::kofdm
