// The soft demapper. An LLR is log P(1)/P(0); its rows are ordered [symbol][bit].
#pragma once

#include "modem/constellation.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// Max-log LLRs of one step's equalised symbols, for BPSK, QPSK, 8-PSK and square QAM.
void compute_llrs(const Constellation& constellation, const Rows& symbols, const Rows& precision,
                  const Rows& llrs);

} // namespace gr::kofdm
