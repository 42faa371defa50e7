#include "transmitter/flat_transmitter.h"

#include "modem/flat_training.h"

namespace gr::kofdm {

FlatTransmitter::FlatTransmitter(const FlatLink& link)
    : d_code(link.code), d_alphabet(link.alphabet), d_training(flat_training(link)),
      d_period_symbols((link.period - link.training) * d_code.symbols())
{
}

std::vector<Samples> FlatTransmitter::send(std::span<const std::uint8_t> labels)
{
    Samples symbols = trains_next() ? d_training : Samples{};
    for (const unsigned label : labels) {
        symbols.push_back(d_alphabet.point(label % d_alphabet.size()));
    }
    d_sent = (d_sent + count_of(labels)) % d_period_symbols;
    return d_code.encode(symbols, 1);
}

} // namespace gr::kofdm
