// The list of frame formats. Each lives in a folder of its own.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

/// Refuses an impossible link by the name of the setting.
FormatPointer make_format(const LinkConfig& link, int user);

/// The same for a block that works on OFDM symbols, which refuses a single carrier.
FormatPointer make_ofdm_format(const LinkConfig& link, int user);

FormatPointer make_flat_format(const LinkConfig& link, int user);
FormatPointer make_native_format(const LinkConfig& link, int user);
FormatPointer make_ieee80211_format(const LinkConfig& link, int user);
FormatPointer make_ieee80211_wide_format(const LinkConfig& link, int user);
FormatPointer make_gr_ofdm_format(const LinkConfig& link, int user);

/// The limits of a link whose frames begin with an STF and an LTF.
void validate_ltf_link(const LinkConfig& link);

} // namespace gr::kofdm
