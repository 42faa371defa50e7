#include "phy/flat_transmitter.h"

#include "dsp/require.h"
#include "phy/bits.h"

namespace gr::kofdm::phy {

Samples flat_training(const FlatLink& link)
{
    require_range("training", link.training, 1, 1000);
    require_range("period", link.period, link.training + 1, 100'000);
    constexpr std::uint32_t seed = 0x666c6174;
    Xorshift generator(seed);
    Samples symbols(static_cast<std::size_t>(link.training) *
                    dsp::SpaceTimeCode(link.code).symbols());
    for (auto& symbol : symbols) {
        symbol.real(generator.sign() / std::numbers::sqrt2_v<float>);
        symbol.imag(generator.sign() / std::numbers::sqrt2_v<float>);
    }
    return symbols;
}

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

} // namespace gr::kofdm::phy
