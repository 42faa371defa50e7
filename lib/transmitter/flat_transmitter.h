#pragma once

#include "modem/alphabet.h"
#include "modem/space_time_code.h"

namespace gr::kofdm {

/// Turns labels into each antenna's samples, with the training before each period's data.
class FlatTransmitter {
public:
    explicit FlatTransmitter(const FlatLink& link);

    const SpaceTimeCode& code() const { return d_code; }

    /// The labels that are left in this period, and whether the training comes before the next.
    int room() const { return d_period_symbols - d_sent; }
    bool trains_next() const { return d_sent == 0; }

    /// Takes whole codewords, up to `room`. Bits beyond the alphabet's are ignored.
    std::vector<Samples> send(std::span<const std::uint8_t> labels);

private:
    SpaceTimeCode d_code;
    SymbolAlphabet d_alphabet;
    Samples d_training;
    int d_period_symbols;
    int d_sent = 0;
};

} // namespace gr::kofdm
