// IEEE 802.11a/g/p.
#include "dsp/constellation.h"
#include "dsp/convolutional_code.h"
#include "dsp/require.h"
#include "phy/bits.h"
#include "phy/frame_format.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string_view>

namespace gr::kofdm::phy {
namespace {

constexpr std::string_view short_signs = "+-+--+--++++";
constexpr std::string_view long_signs = "++--++-+-++++++--++-+-++++"
                                        "+--++-+-+-----++--+-+-++++";
constexpr int data_carriers = 48;
constexpr int service_bits = 16;
constexpr int signal_bits = 24;

struct Rate {
    Mcs mcs;
    unsigned field; ///< the first bit sent is the lowest
};
constexpr std::array<Rate, 8> rates{{{{Modulation::bpsk, CodeRate::half}, 0b1011},
                                     {{Modulation::bpsk, CodeRate::three_quarters}, 0b1111},
                                     {{Modulation::qpsk, CodeRate::half}, 0b1010},
                                     {{Modulation::qpsk, CodeRate::three_quarters}, 0b1110},
                                     {{Modulation::qam16, CodeRate::half}, 0b1001},
                                     {{Modulation::qam16, CodeRate::three_quarters}, 0b1101},
                                     {{Modulation::qam64, CodeRate::two_thirds}, 0b1000},
                                     {{Modulation::qam64, CodeRate::three_quarters}, 0b1100}}};

auto find_rate(Mcs mcs)
{
    return std::find_if(rates.begin(), rates.end(), [mcs](Rate rate) { return rate.mcs == mcs; });
}

float value_of(char sign)
{
    return sign == '+' ? 1 : -1;
}

int bits_per_symbol(Mcs mcs)
{
    return static_cast<int>(std::lround(data_carriers * dsp::Constellation(mcs.modulation).bits() *
                                        dsp::value_of(mcs.rate)));
}

int bits_to_tail(const Header& header)
{
    return service_bits + 8 * header.length + dsp::tail_bits;
}

unsigned parity(std::span<const std::uint8_t> bits)
{
    return std::accumulate(bits.begin(), bits.end(), 0U) % 2;
}

/// `state` is the scrambler's after the first seven bits of the service field.
void descramble(std::span<std::uint8_t> bytes, unsigned state)
{
    constexpr int period = 127;
    static const auto masks = [] {
        std::array<Bytes, period + 1> all;
        for (unsigned start = 1; start <= period; ++start) {
            const Bits sequence = scrambler_sequence(start, service_bits - 7 + 8 * period);
            all[start] = pack(std::span(sequence).subspan(service_bits - 7));
        }
        return all;
    }();
    for (std::size_t first = 0; first < bytes.size(); first += period) {
        const auto part = bytes.subspan(first, std::min<std::size_t>(period, bytes.size() - first));
        std::transform(part.begin(), part.end(), masks[state].begin(), part.begin(),
                       std::bit_xor{});
    }
}

class WifiFormat final : public FrameFormat {
public:
    explicit WifiFormat(const LinkConfig& link) : FrameFormat(link, 0)
    {
        require(fft_size() == 64 && guard_samples() == 16 && link.bands.size() == 1 &&
                    tones() == 52 && carriers().front() == -26 && carriers().back() == 26 &&
                    code().antennas() == 1,
                "the wifi format fixes fft_size, guard_samples, the carriers and one antenna");
        d_short_training.emplace_back(tones());
        std::vector<int> pilots;
        auto next_sign = short_signs.begin();
        for (int tone = 0; tone < tones(); ++tone) {
            const int carrier = carriers()[tone];
            if (carrier % 4 == 0) {
                d_short_training[0][tone] =
                    value_of(*next_sign++) * std::sqrt(13.0F / 6) * Sample{1, 1};
            }
            if (std::abs(carrier) % 14 == 7) {
                pilots.push_back(tone);
            }
            d_long_training.push_back(value_of(long_signs[tone]));
        }
        add_comb(pilots);
        add_comb(pilots);
        d_header_section = section(rates[0].mcs, training_steps(), signal_bits);
    }

    // A little past the short training's ±2, where noise can wrap an offset round.
    double offset_range() const override { return 2.2; }

    void check(Mcs mcs) const override
    {
        require(find_rate(mcs) != rates.end(), "802.11 has no mcs ", name_of(mcs),
                ": it has rates 1/2 and 3/4, but 2/3 and 3/4 for qam64");
    }

    Section payload_section(const Header& header) const override
    {
        return section(header.mcs, d_header_section.end_step(), bits_to_tail(header));
    }

    Bits header_bits(const Header& header) const override
    {
        Bits bits;
        append_bits(bits, find_rate(header.mcs)->field, 5);
        append_bits(bits, header.length, 12);
        append_bits(bits, parity(bits), 1 + dsp::tail_bits);
        return bits;
    }

    std::optional<Header> parse_header(std::span<const std::uint8_t> bits) const override
    {
        // Bit 4 is reserved, and the standard has a receiver ignore it (17.3.4.4).
        const unsigned field = read_bits(bits, 0, 4);
        const auto length = static_cast<int>(read_bits(bits, 5, 12));
        const auto rate = std::find_if(rates.begin(), rates.end(),
                                       [field](Rate known) { return known.field == field; });
        if (rate == rates.end() || parity(bits) != 0 || length <= checksum_bytes) {
            return std::nullopt;
        }
        return Header{rate->mcs, length};
    }

    Bits payload_bits(const Header& header, std::span<const std::uint8_t> payload) const override
    {
        Bits bits = scrambler_sequence(1 + header.sequence % 127,
                                       payload_steps(header) * bits_per_symbol(header.mcs));
        auto next = bits.begin() + service_bits;
        for (const auto bit : unpack(with_checksum(payload))) {
            *next++ ^= bit;
        }
        std::fill_n(next, dsp::tail_bits, 0);
        return bits;
    }

    std::optional<Bytes> parse_payload(const Header& header,
                                       std::span<const std::uint8_t> bits) const override
    {
        // The service field begins with zeros, so it shows the scrambler's state.
        unsigned state = 0;
        for (int bit = 0; bit < 7; ++bit) {
            state = state << 1U | bits[bit];
        }
        if (state == 0) {
            return std::nullopt;
        }
        Bytes bytes = pack(bits.subspan(service_bits, 8 * static_cast<std::size_t>(header.length)));
        descramble(bytes, state);
        return strip_checksum(bytes) ? std::optional(std::move(bytes)) : std::nullopt;
    }

private:
    Sample pilot_value(int row, int pilot, int /*tone*/) const override
    {
        return pilot == 3 ? -polarity(row) : polarity(row);
    }

    int payload_steps(const Header& header) const override
    {
        return divide_up(bits_to_tail(header), bits_per_symbol(header.mcs));
    }

    Section section(Mcs mcs, int first_step, int bits) const
    {
        const int steps = divide_up(bits, bits_per_symbol(mcs));
        Section result{mcs, first_step, steps, bits, steps * bits_per_symbol(mcs), {}, {}};
        const int depth = dsp::Constellation(mcs.modulation).bits();
        const int count = depth * data_carriers;
        const int axis_bits = std::max(depth / 2, 1);
        const auto kept = dsp::kept_positions(mcs.rate, result.encoded_bits);
        const int symbol_cells = cell(result, depth, 1, 0, 0) - cell(result, depth, 0, 0, 0);
        result.places.resize(kept.size());
        for (int k = 0; k < count; ++k) {
            const int i = count / 16 * (k % 16) + k / 16;
            const int j = axis_bits * (i / axis_bits) + (i + count - 16 * i / count) % axis_bits;
            const int first_cell = cell(result, depth, 0, j / depth, j % depth);
            for (int row = 0; row < steps; ++row) {
                result.places[row * count + k] = {first_cell + row * symbol_cells,
                                                  kept[row * count + k]};
            }
        }
        return result;
    }
};

} // namespace

FormatPointer make_wifi_format(const LinkConfig& link)
{
    return std::make_shared<WifiFormat>(link);
}

} // namespace gr::kofdm::phy
