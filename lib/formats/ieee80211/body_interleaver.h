#pragma once

#include "formats/ieee80211/body_shape.h"

namespace gr::kofdm {

/// The stream parser; then for each stream the interleaver or, with LDPC from 802.11ac on, the tone
/// mapper; and dual carrier modulation. `data` are the subcarriers that carry data.
BitMap interleave_body(const BodyShape& shape, std::span<const int> data, const Field& field);

} // namespace gr::kofdm
