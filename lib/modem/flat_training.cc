#include "modem/flat_training.h"

#include "fec/scrambler.h"
#include "modem/space_time_code.h"
#include "numeric/require.h"

namespace gr::kofdm {

Samples flat_training(const FlatLink& link)
{
    require_range("training", link.training, 1, 1000);
    require_range("period", link.period, link.training + 1, 100'000);
    constexpr std::uint32_t seed = 0x666c6174;
    Xorshift generator(seed);
    Samples symbols(static_cast<std::size_t>(link.training) * SpaceTimeCode(link.code).symbols());
    for (auto& symbol : symbols) {
        symbol.real(generator.sign() / std::numbers::sqrt2_v<float>);
        symbol.imag(generator.sign() / std::numbers::sqrt2_v<float>);
    }
    return symbols;
}

} // namespace gr::kofdm
