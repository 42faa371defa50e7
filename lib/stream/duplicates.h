// A legacy frame that was sent in both halves of a 40 MHz channel.
#pragma once

#include "stream/collision_resolver.h"

namespace gr::kofdm {

/// Takes two frames that began together with equal headers. If they hold the same bytes, it returns
/// them as one, with the better half's payload and details. Both need their `unchecked` bytes.
std::optional<ReadFrame> as_duplicate(const ReadFrame& one, const ReadFrame& other);

/// A number for the payload of a frame that could be one half of a duplicate; else nothing.
std::optional<std::size_t> fingerprint_of(const Frame& frame, const Reception& reception);

} // namespace gr::kofdm
