#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

/// What an 802.11n or ac frame has from its second STF on, for the amendment, streams and guard of
/// `mcs`.
FormatPointer make_body_format(double sample_rate, Mcs mcs);

} // namespace gr::kofdm
