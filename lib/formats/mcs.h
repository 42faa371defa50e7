// The names of the modulation and coding schemes (MCS).
#pragma once

#include <gnuradio/kofdm/link_config.h>

#include <optional>
#include <string>

namespace gr::kofdm {

/// "qam16-1/2", "qam64-5/6+ldpc", "vht-3x2+sgi" and the like, or without a code "qpsk".
std::string name_of(Mcs mcs);
Mcs parse_mcs(const std::string& name);

/// By the number that 802.11n or ac gives it, and back. In ac that leaves out the streams.
std::optional<Mcs> amended_mcs(Amendment amendment, int index);
int index_of(Mcs mcs);

} // namespace gr::kofdm
