#include "fec/convolutional_code.h"

#include "numeric/require.h"

#include <array>
#include <string_view>

namespace gr::kofdm {

Bits convolve(std::span<const std::uint8_t> bits)
{
    Bits coded(2 * bits.size());
    unsigned history = 0;
    for (std::size_t i = 0; i < bits.size(); ++i) {
        history = history << 1U | bits[i];
        const unsigned output = code_output(history);
        coded[2 * i] = output & 1U;
        coded[2 * i + 1] = output >> 1U;
    }
    return coded;
}

std::vector<int> kept_positions(CodeRate rate, int bits)
{
    constexpr std::array<std::string_view, 5> patterns{"11", "1110", "111001", "", "1110011001"};
    const auto pattern = patterns[static_cast<int>(rate)];
    require(!pattern.empty(), "the convolutional code needs a rate");
    std::vector<int> positions;
    positions.reserve(2 * static_cast<std::size_t>(bits));
    std::size_t phase = 0;
    for (int position = 0; position < 2 * bits; ++position) {
        if (pattern[phase] == '1') {
            positions.push_back(position);
        }
        phase = phase + 1 == pattern.size() ? 0 : phase + 1;
    }
    return positions;
}

} // namespace gr::kofdm
