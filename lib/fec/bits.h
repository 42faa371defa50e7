// Between bytes, header fields and single bits.
#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

/// Fields and bytes go lowest bit first.
void append_bits(Bits& bits, unsigned value, int count);
void append_flags(Bits& bits, std::initializer_list<bool> flags);
unsigned read_bits(std::span<const std::uint8_t> bits, int first, int count);
Bits unpack(std::span<const std::uint8_t> bytes);
Bytes pack(std::span<const std::uint8_t> bits);

} // namespace gr::kofdm
