#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

/// The fields of an 802.11ax frame up to HE-SIG-A. They have four more subcarriers than the legacy
/// ones. Its `extend` lays them out up to the header that is due, and adds no body.
FormatPointer make_he_opening(double sample_rate, bool has_extended_range);

} // namespace gr::kofdm
