// The lengths of 802.11n and ac frames at 20 MHz, and the signal fields that announce them.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

constexpr int body_data_subcarriers = 52;
constexpr int ht_signal_bits = 48; ///< of HT-SIG and of VHT-SIG-A

constexpr int space_time_streams(Mcs mcs)
{
    return mcs.two_streams || mcs.stbc ? 2 : 1;
}

struct DataField {
    Coding coding;
    int symbols = 0;
};
DataField data_field_of(const Header& header);

/// Refuses payloads that the standard's limits do not allow in one frame.
Header make_amended_header(Mcs mcs, std::span<const std::size_t> payload_bytes, int sequence);

/// HT-SIG or VHT-SIG-A, with their tails.
Bits amended_signal_bits(const Header& header);

/// `announced` is L-SIG's length. Nothing if the CRC is wrong or the frame impossible; a frame that
/// is possible but cannot be read has its kind in `unread`.
std::optional<Header> parse_ht_signal(std::span<const std::uint8_t> bits, int announced);
std::optional<Header> parse_vht_signal(std::span<const std::uint8_t> bits, int announced);

/// VHT-SIG-B without its tail.
Bits vht_signal_b_bits(const Header& header);

} // namespace gr::kofdm
