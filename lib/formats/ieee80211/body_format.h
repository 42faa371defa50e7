#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

/// What an 802.11n, ac or ax frame has from its second STF on. It serves all frames that have the
/// same `BodyShape` and streams as this header's.
FormatPointer make_body_format(double sample_rate, const Header& header);

/// A number that only those frames share.
int body_key(const Header& header);

} // namespace gr::kofdm
