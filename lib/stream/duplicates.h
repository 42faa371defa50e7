// A legacy frame that was sent in both halves of a 40 MHz channel.
#pragma once

#include "stream/collision_resolver.h"

namespace gr::kofdm {

/// Takes two frames that began together with equal headers. If they hold the same bytes, it returns
/// them as one, with the better half's payload and details. Both need their `unchecked` bytes.
std::optional<ReadFrame> as_duplicate(const ReadFrame& one, const ReadFrame& other);

} // namespace gr::kofdm
