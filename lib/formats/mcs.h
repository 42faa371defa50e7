// The names of the modulation and coding schemes (MCS).
#pragma once

#include <gnuradio/kofdm/link_config.h>

#include <optional>
#include <string>

namespace gr::kofdm {

/// "qam16-1/2", "qam64-5/6+ldpc", "vht-3x2+sgi" and the like, or without a code "qpsk".
std::string name_of(Mcs mcs);
Mcs parse_mcs(const std::string& name);

/// By the number that an amendment gives it, and back. Only 802.11n counts the streams in.
std::optional<Mcs> amended_mcs(Amendment amendment, int index);
int index_of(Mcs mcs);

/// Whether its amendment allows that number with those options.
bool is_defined(Mcs mcs);

/// The bits of the message that one stream carries on each subcarrier.
double bits_per_subcarrier(Mcs mcs);

} // namespace gr::kofdm
