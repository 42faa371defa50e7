#pragma once

#include "dsp/alphabet.h"
#include "dsp/space_time_code.h"

namespace gr::kofdm::phy {

/// The symbols of the training's codewords. Refuses a link whose lengths are impossible.
Samples flat_training(const FlatLink& link);

/// Turns labels into each antenna's samples, with the training before each period's data.
class FlatTransmitter {
public:
    explicit FlatTransmitter(const FlatLink& link);

    const dsp::SpaceTimeCode& code() const { return d_code; }

    /// The labels that are left in this period, and whether the training comes before the next.
    int room() const { return d_period_symbols - d_sent; }
    bool trains_next() const { return d_sent == 0; }

    /// Takes whole codewords, up to `room`. Bits beyond the alphabet's are ignored.
    std::vector<Samples> send(std::span<const std::uint8_t> labels);

private:
    dsp::SpaceTimeCode d_code;
    dsp::SymbolAlphabet d_alphabet;
    Samples d_training;
    int d_period_symbols;
    int d_sent = 0;
};

} // namespace gr::kofdm::phy
