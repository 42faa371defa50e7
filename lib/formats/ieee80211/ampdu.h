// The aggregate MAC protocol data unit (A-MPDU) of IEEE 802.11n, ac and ax, and their CRC-8.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

constexpr int delimiter_bytes = 4;

/// Of the signal fields and the delimiters, in the order of `append_bits`.
unsigned crc8(std::span<const std::uint8_t> bits);

/// Of an A-MPDU up to its last subframe. The payloads are without their FCS.
int ampdu_bytes(Amendment amendment, std::span<const std::size_t> payload_bytes);

/// 802.11ac and ax pad it to `length`.
Bytes make_ampdu(Amendment amendment, std::span<const Bytes> payloads, int length);

/// Adds the MPDUs with a good FCS to `found`, by their delimiters' places. It believes those that
/// are there already. True if nothing is missing.
/// Of one that broke off after `heard_bytes`, only those that lie before the break count.
bool parse_ampdu(Amendment amendment, std::span<const std::uint8_t> bytes, Payloads& found,
                 std::optional<int> heard_bytes = {});

} // namespace gr::kofdm
