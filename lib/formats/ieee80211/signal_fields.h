// The signal fields of 802.11n and ac, and what all second headers share.
#pragma once

#include "formats/ieee80211/data_field.h"

namespace gr::kofdm {

constexpr int ht_signal_bits = 48; ///< of HT-SIG and of VHT-SIG-A

/// A header's `signal_kind`.
enum class Ppdu { legacy, ht, greenfield, vht, vht_mu, he_su, he_er, he_mu, he_tb, later };

constexpr Ppdu ppdu_of(const Header& header)
{
    return static_cast<Ppdu>(header.notes.signal_kind);
}

/// Notes a second header's bits in it, and gives them back.
void note_signal(Header& header, Ppdu ppdu, std::span<const std::uint8_t> bits);
Bits noted_signal(const Header& header, int count);

/// Refuses payloads that the standard's limits do not allow in one frame.
Header make_amended_header(Mcs mcs, const HeFrame& choices,
                           std::span<const std::size_t> payload_bytes, int sequence);

/// HT-SIG or VHT-SIG-A, with their tails.
Bits amended_signal_bits(const Header& header);

/// `announced` is L-SIG's length. Nothing if the CRC is wrong or the frame impossible; a frame that
/// is possible but cannot be read has its kind in `unread`. One of 40 MHz has that in its MCS, and
/// is of the kind "wide" unless the receiver `reads_wide`.
std::optional<Header> parse_ht_signal(std::span<const std::uint8_t> bits, int announced,
                                      bool reads_wide = false);
std::optional<Header> parse_vht_signal(std::span<const std::uint8_t> bits, int announced,
                                       bool reads_wide = false);

/// Such a frame has no L-SIG. Its `announced` length is what one would say.
std::optional<Header> parse_greenfield_signal(std::span<const std::uint8_t> bits);

/// VHT-SIG-B without its tail.
Bits vht_signal_b_bits(const Header& header);

} // namespace gr::kofdm
