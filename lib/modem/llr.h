// The soft demapper. An LLR is log P(1)/P(0); its rows are ordered [symbol][bit].
#pragma once

#include "modem/constellation.h"
#include "numeric/matrix.h"

#include <span>

namespace gr::kofdm {

/// Max-log LLRs of one step's equalised symbols, for BPSK, QPSK, 8-PSK and square QAM.
void compute_llrs(const Constellation& constellation, const Rows& symbols, const Rows& precision,
                  const Rows& llrs);

/// The information in LLRs, in bits: about the sum of 1 − H(1 / (1 + exp(llr))).
float information_in(std::span<const float> llrs);

} // namespace gr::kofdm
