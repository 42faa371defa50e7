// IEEE 802.11a/g/p: clause 17 of IEEE Std 802.11-2016.
#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/formats.h"
#include "numeric/require.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string_view>

namespace gr::kofdm {
namespace {

constexpr std::string_view stf_signs = "+-+--+--++++";
constexpr std::string_view ltf_signs = "++--++-+-++++++--++-+-++++"
                                       "+--++-+-+-----++--+-+-++++";
constexpr int data_subcarriers = 48;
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
    return static_cast<int>(
        std::lround(data_subcarriers * bits_of(mcs.modulation) * value_of(mcs.rate)));
}

int bits_to_tail(const Header& header)
{
    return service_bits + 8 * header.length + tail_bits;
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

class LegacyFormat final : public FrameFormat {
public:
    LegacyFormat(const LinkConfig& link, int user) : FrameFormat(link, user)
    {
        require(link.guard == Guard::cyclic,
                "a known guard needs the native format, one user and one transmit antenna");
        require(fft_size() == 64 && guard_samples() == 16 && link.bands.size() == 1 &&
                    subcarriers() == 52 && band().front() == -26 && band().back() == 26 &&
                    code().antennas() == 1,
                "the wifi format fixes fft_size, guard_samples, the carriers and one antenna");
        Samples stf(subcarriers());
        std::vector<float> ltf;
        std::vector<int> pilots;
        auto next_sign = stf_signs.begin();
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            if (band()[subcarrier] % 4 == 0) {
                stf[subcarrier] = value_of(*next_sign++) * std::sqrt(13.0F / 6) * Sample{1, 1};
            }
            if (std::abs(band()[subcarrier]) % 14 == 7) {
                pilots.push_back(subcarrier);
            }
            ltf.push_back(value_of(ltf_signs[subcarrier]));
        }
        // A little past the STF's ±2 subcarriers, where noise can wrap a CFO round.
        add_stf_and_ltf({stf}, ltf, 2.2);
        SubcarrierPlan& plan = make_plan(
            [](int row, int pilot, int) { return pilot == 3 ? -polarity(row) : polarity(row); });
        plan.add_step(pilots);
        plan.add_step(pilots);
        d_opening.append(coded_field(Role::header, rates[0].mcs, signal_bits));
    }

    void check(Mcs mcs) const override
    {
        require(find_rate(mcs) != rates.end(), "802.11 has no mcs ", name_of(mcs),
                ": it has rates 1/2 and 3/4, but 2/3 and 3/4 for qam64");
    }

    void extend(FrameLayout& layout, const Header& header) const override
    {
        layout.append(coded_field(Role::payload, header.mcs, bits_to_tail(header)));
    }

    /// The 802.11 interleaver: two permutations within each OFDM symbol (17.3.5.7).
    BitMap interleaver(const Field& field) const override
    {
        const int depth = bits_of(field.coding.mcs.modulation);
        const int count = depth * data_subcarriers;
        const int axis_bits = std::max(depth / 2, 1);
        const auto kept = kept_positions(field.coding.mcs.rate, field.coding.padded_bits);
        const int symbol_cells = cell(field, 1, 0, 0) - cell(field, 0, 0, 0);
        BitMap map;
        map.places.resize(kept.size());
        for (int k = 0; k < count; ++k) {
            const int i = count / 16 * (k % 16) + k / 16;
            const int j = axis_bits * (i / axis_bits) + (i + count - 16 * i / count) % axis_bits;
            const int first_cell = cell(field, 0, j / depth, j % depth);
            for (int row = 0; row < field.steps; ++row) {
                map.places[row * count + k] = {first_cell + row * symbol_cells,
                                               kept[row * count + k]};
            }
        }
        return map;
    }

    Bits header_bits(const Field& /*field*/, const Header& header) const override
    {
        Bits bits;
        append_bits(bits, find_rate(header.mcs)->field, 5);
        append_bits(bits, header.length, 12);
        append_bits(bits, parity(bits), 1 + tail_bits);
        return bits;
    }

    std::optional<Header> parse_header(const Field& /*field*/, const Header& /*earlier*/,
                                       std::span<const std::uint8_t> bits) const override
    {
        // Bit 4 is reserved, and the standard has a receiver ignore it (17.3.4.4).
        const unsigned rate_bits = read_bits(bits, 0, 4);
        const auto length = static_cast<int>(read_bits(bits, 5, 12));
        const auto rate = std::find_if(rates.begin(), rates.end(), [rate_bits](Rate known) {
            return known.field == rate_bits;
        });
        if (rate == rates.end() || parity(bits) != 0 || length <= crc_bytes) {
            return std::nullopt;
        }
        return Header{rate->mcs, length};
    }

    Bits payload_bits(const Field& field, const Header& header,
                      std::span<const std::uint8_t> payload) const override
    {
        Bits bits = scrambler_sequence(1 + header.sequence % 127, field.coding.padded_bits);
        auto next = bits.begin() + service_bits;
        for (const auto bit : unpack(with_crc(payload))) {
            *next++ ^= bit;
        }
        std::fill_n(next, tail_bits, 0);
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
        return strip_crc(bytes) ? std::optional(std::move(bytes)) : std::nullopt;
    }

private:
    Field coded_field(Role role, Mcs mcs, int bits) const
    {
        const int steps = divide_up(bits, bits_per_symbol(mcs));
        return data_field(role, steps, {mcs, bits, steps * bits_per_symbol(mcs)});
    }
};

} // namespace

FormatPointer make_ieee80211_format(const LinkConfig& link, int user)
{
    validate_ltf_link(link);
    return std::make_shared<LegacyFormat>(link, user);
}

} // namespace gr::kofdm
