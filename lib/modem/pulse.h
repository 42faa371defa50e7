// The root-raised-cosine (RRC) pulse of a single carrier.
#pragma once

#include "numeric/types.h"

#include <span>

namespace gr::kofdm {

constexpr int samples_per_symbol = 4;
constexpr double roll_off = 0.35;

/// Samples from a pulse's middle to each end. Cutting it there leaves inter-symbol interference
/// (ISI) 50 dB down.
constexpr int pulse_reach = 6 * samples_per_symbol;

/// Of unit energy, `time` samples from its middle.
double pulse_at(double time);

/// Symbol n has its middle at sample `pulse_reach` + 4 n.
Samples shape_pulses(std::span<const Sample> symbols, float amplitude);

/// Takes the matched filter's output for one symbol after another. The first has its middle at
/// `first` in `samples`, which are zero beyond their ends.
void match_pulses(std::span<const Sample> samples, double first, double spacing,
                  std::span<Sample> symbols);

/// One antenna's symbols in the order sent, from rows [step][slot] of `width` codewords; and back.
Samples in_time_order(std::span<const Sample> rows, int slots, int width);
void to_rows(std::span<const Sample> symbols, int slots, int width, Samples& rows);

} // namespace gr::kofdm
