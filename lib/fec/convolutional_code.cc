#include "fec/convolutional_code.h"

#include "numeric/require.h"

#include <algorithm>
#include <array>
#include <string_view>

namespace gr::kofdm {

Bits convolve(std::span<const std::uint8_t> bits)
{
    Bits padded(bits.begin(), bits.end());
    padded.insert(padded.begin(), tail_bits, 0);
    Bits coded(2 * bits.size());
    const std::uint8_t* __restrict in = padded.data() + tail_bits;
    std::uint8_t* __restrict out = coded.data();
    for (std::ptrdiff_t n = 0, count = count_of(bits); n < count; ++n) {
        const std::uint8_t shared = in[n] ^ in[n - 2] ^ in[n - 3] ^ in[n - 6];
        out[2 * n] = shared ^ in[n - 5];
        out[2 * n + 1] = shared ^ in[n - 1];
    }
    return coded;
}

std::vector<int> kept_positions(CodeRate rate, int bits)
{
    constexpr std::array<std::string_view, 5> patterns{"11", "1110", "111001", "", "1110011001"};
    const auto pattern = patterns[static_cast<int>(rate)];
    require(!pattern.empty(), "the convolutional code needs a rate");
    const int period = count_of(pattern);
    std::vector<int> positions;
    for (int position = 0; position < period; ++position) {
        if (pattern[position] == '1') {
            positions.push_back(position);
        }
    }
    const std::size_t kept = positions.size();
    positions.resize(kept * divide_up(2 * bits, period));
    for (std::size_t phase = 0; phase < kept && bits > 0; ++phase) {
        int position = positions[phase];
        for (std::size_t index = phase; index < positions.size();
             index += kept, position += period) {
            positions[index] = position;
        }
    }
    positions.erase(std::lower_bound(positions.begin(), positions.end(), 2 * bits),
                    positions.end());
    return positions;
}

} // namespace gr::kofdm
