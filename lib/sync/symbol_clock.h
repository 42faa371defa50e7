// The sample clock's error, from a single carrier's whole frame.
#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

/// By how much the symbols' middles fall behind with each sample, given that one lies at `anchor`.
///
/// The matched filter's power has a spectral line at the symbol rate, whose phase is the timing:
/// Oerder and Meyr, "Digital Filter and Square Timing Recovery", 1988. It needs no decisions.
double measure_symbol_clock(std::span<const Samples> antennas, double anchor);

} // namespace gr::kofdm
