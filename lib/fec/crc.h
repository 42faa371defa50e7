// zlib's CRC-32, which ends every payload. IEEE 802.11 calls it the FCS.
#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

constexpr int crc_bytes = 4;

std::uint32_t crc32(std::span<const std::uint8_t> bytes);
Bytes with_crc(std::span<const std::uint8_t> payload);

/// Removes the last four bytes, and says whether they were the others' CRC.
bool strip_crc(Bytes& bytes);

} // namespace gr::kofdm
