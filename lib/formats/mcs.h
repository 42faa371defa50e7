// The names of the modulation and coding schemes (MCS).
#pragma once

#include <gnuradio/kofdm/link_config.h>

#include <string>

namespace gr::kofdm {

/// "qam16-1/2", "qam64-5/6+ldpc" and the like, or without a code "qpsk".
std::string name_of(Mcs mcs);
Mcs parse_mcs(const std::string& name);

} // namespace gr::kofdm
