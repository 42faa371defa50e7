#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

/// All that an 802.11 frame's headers say, under the names that docs/wifi.md lists.
Metadata header_fields(const Header& header);

} // namespace gr::kofdm
