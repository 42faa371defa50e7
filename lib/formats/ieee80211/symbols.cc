#include "formats/ieee80211/symbols.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/scrambler.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

constexpr std::string_view stf_signs = "+-+--+0--++++";
constexpr std::string_view ltf_signs = "++++--++-+-++++++--++-+-++++0"
                                       "+--++-+-+-----++--+-+-++++--";

/// The bytes that follow the SERVICE field.
void descramble(std::span<std::uint8_t> bytes, int seed)
{
    constexpr int period = 127;
    static const auto masks = [] {
        std::array<Bytes, period + 1> all;
        for (unsigned start = 0; start <= period; ++start) {
            const Bits sequence = scrambler_sequence(start, service_bits + 8 * period);
            all[start] = pack(std::span(sequence).subspan(service_bits));
        }
        return all;
    }();
    for (std::size_t first = 0; first < bytes.size(); first += period) {
        const auto part = bytes.subspan(first, std::min<std::size_t>(period, bytes.size() - first));
        std::transform(part.begin(), part.end(), masks[seed].begin(), part.begin(), std::bit_xor{});
    }
}

} // namespace

Sample stf_value(int fft_index, int subcarriers)
{
    if (fft_index % 4 != 0 || std::abs(fft_index) > 24) {
        return 0;
    }
    return sign_value(stf_signs[fft_index / 4 + 6]) *
           std::sqrt(static_cast<float>(subcarriers) / 24) * Sample{1, 1};
}

float ltf_value(int fft_index)
{
    return sign_value(ltf_signs[fft_index + 28]);
}

std::vector<int> mirrored_band(int inner, int outer)
{
    std::vector<int> band;
    for (int fft_index = -outer; fft_index <= outer; ++fft_index) {
        if (std::abs(fft_index) >= inner) {
            band.push_back(fft_index);
        }
    }
    return band;
}

std::vector<int> places_in(std::span<const int> band, std::span<const int> fft_indices)
{
    std::vector<int> places;
    for (int subcarrier = 0; subcarrier < count_of(band); ++subcarrier) {
        if (std::ranges::find(fft_indices, band[subcarrier]) != fft_indices.end()) {
            places.push_back(subcarrier);
        }
    }
    return places;
}

std::vector<int> other_places(std::span<const int> band, std::span<const int> places)
{
    std::vector<int> others(band.size());
    std::iota(others.begin(), others.end(), 0);
    std::erase_if(others,
                  [places](int place) { return std::ranges::binary_search(places, place); });
    return others;
}

int interleaved(int bit, int depth, int subcarriers, int columns)
{
    const int count = depth * subcarriers;
    const int axis_bits = std::max(depth / 2, 1);
    const int i = count / columns * (bit % columns) + bit / columns;
    return axis_bits * (i / axis_bits) + (i + count - columns * i / count) % axis_bits;
}

Bits scrambled_data(const Coding& coding, const Header& header, unsigned service,
                    std::span<const std::uint8_t> psdu)
{
    Bits plain;
    append_bits(plain, service, service_bits);
    const Bits payload = unpack(psdu);
    plain.insert(plain.end(), payload.begin(), payload.end());
    Bits bits = scrambler_sequence(header.scrambler_seed.value_or(1 + header.sequence % 127),
                                   coding.padded_bits);
    std::transform(plain.begin(), plain.end(), bits.begin(), bits.begin(), std::bit_xor{});
    if (!coding.mcs.ldpc) {
        std::fill_n(bits.begin() + coding.bits - tail_bits, tail_bits, 0);
    }
    return bits;
}

int seed_of(std::span<const std::uint8_t> bits)
{
    // The SERVICE field begins with seven zeros, so it shows the state that follows them.
    constexpr int length = 7;
    unsigned state = 0;
    for (int bit = 0; bit < length; ++bit) {
        state = state << 1U | bits[bit];
    }
    for (int bit = 0; bit < length; ++bit) {
        state = state >> 1U | ((state ^ state >> 4U) & 1U) << 6U;
    }
    return static_cast<int>(state);
}

Bytes descrambled_psdu(std::span<const std::uint8_t> bits, int length)
{
    Bytes bytes = pack(bits.subspan(service_bits, 8 * static_cast<std::size_t>(length)));
    descramble(bytes, seed_of(bits));
    return bytes;
}

} // namespace gr::kofdm
