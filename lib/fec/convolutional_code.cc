#include "fec/convolutional_code.h"

#include "numeric/require.h"

#include <algorithm>
#include <array>
#include <string_view>

namespace gr::kofdm {

Bits convolve(std::span<const std::uint8_t> bits)
{
    static constexpr auto outputs = [] {
        std::array<std::array<std::uint8_t, 2>, 128> pairs{};
        for (unsigned history = 0; history < pairs.size(); ++history) {
            pairs[history] = {static_cast<std::uint8_t>(code_output(history) & 1U),
                              static_cast<std::uint8_t>(code_output(history) >> 1U)};
        }
        return pairs;
    }();
    Bits coded(2 * bits.size());
    unsigned history = 0;
    auto out = coded.begin();
    for (const std::uint8_t bit : bits) {
        history = 2 * history + bit;
        out = std::copy_n(outputs[history % outputs.size()].begin(), 2, out);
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
