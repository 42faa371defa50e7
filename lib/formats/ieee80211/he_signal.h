// The lengths of 802.11ax frames at 20 MHz, and the field HE-SIG-A that announces them.
#pragma once

#include "formats/ieee80211/signal_fields.h"

namespace gr::kofdm {

constexpr int he_signal_bits = 52;

/// Refuses what no frame can have, by the names of docs/wifi.md.
void validate(const HeFrame& choices);

/// What they come to with this MCS. Refuses a combination that HE-SIG-A cannot tell.
HeFrame he_choices_for(Mcs mcs, HeFrame choices);

/// L-SIG's length.
int he_announced_length(const Header& header);

/// HE-SIG-A with its tail.
Bits he_signal_of(const Header& header);

/// As `parse_ht_signal`. `is_repeated` if the field was sent twice, as for the extended range.
/// Its CRC has only four bits, so a frame must also pass every rule that the standard has for it.
std::optional<Header> parse_he_signal(std::span<const std::uint8_t> bits, int announced,
                                      bool is_repeated);

} // namespace gr::kofdm
