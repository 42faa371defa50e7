// The frame of GNU Radio's `digital.ofdm_tx`. All symbols are divided by the payload's amplitude.
#include "dsp/constellation.h"
#include "dsp/require.h"
#include "phy/bits.h"
#include "phy/frame_format.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace gr::kofdm::phy {
namespace {

constexpr int field_bits = 12;
constexpr int header_length = 2 * field_bits + 8;
constexpr unsigned header_seed = 0x6f;
constexpr unsigned payload_seed = 0x7f;
constexpr int longest_cycle = 256;

float amplitude_of(Modulation modulation)
{
    return modulation == Modulation::qpsk ? 2 : 1;
}

/// Polynomial 0x07 from 0xff, over both fields as little-endian words.
unsigned header_check(unsigned length, unsigned number)
{
    unsigned check = 0xff;
    for (const unsigned byte : {length & 255U, length >> 8U, number & 255U, number >> 8U}) {
        check ^= byte;
        for (int bit = 0; bit < 8; ++bit) {
            check = (check << 1U ^ (check >> 7U) * 7) & 255U;
        }
    }
    return check;
}

/// GNU Radio's shift register with the mask 0x8a and the length 7. The seed 0 gives zeros.
Bits scrambling(unsigned state, int count)
{
    Bits bits(count);
    for (auto& bit : bits) {
        bit = state & 1U;
        state = state >> 1U | (std::popcount(state & 0x8aU) & 1U) << 7U;
    }
    return bits;
}

template <typename Values>
Values masked(Values values, const Values& mask)
{
    std::transform(values.begin(), values.end(), mask.begin(), values.begin(), std::bit_xor{});
    return values;
}

template <typename Set>
const Set& in_turn(const std::vector<Set>& sets, int index)
{
    return sets[index % sets.size()];
}

class StockFormat final : public FrameFormat {
public:
    explicit StockFormat(const LinkConfig& link)
        : FrameFormat(link, 0), d_payload_mcs{link.stock.payload, CodeRate::uncoded},
          d_scale(1 / amplitude_of(link.stock.payload)),
          d_payload_mask(pack(scrambling(link.stock.scramble_bits ? payload_seed : 0,
                                         8 * (max_payload_bytes + checksum_bytes))))
    {
        for (const Modulation modulation : {stock().header, stock().payload}) {
            require(modulation != Modulation::qam16 && modulation != Modulation::qam64,
                    "gr-ofdm has the modulations bpsk, qpsk and psk8");
        }
        check_sync_words();
        make_combs();
        d_pilot_energy = mean_pilot_energy();

        const int bits = dsp::Constellation(stock().header).bits() * count_of(occupied(0));
        require(bits >= header_length, "the header needs ", header_length,
                " bits, but the first set of occupied_carriers holds ", bits);
        d_header_section = section({stock().header, CodeRate::uncoded}, training_steps(), bits);
        d_header_section.amplitude = d_scale * amplitude_of(stock().header);
        d_header_mask = scrambling(stock().scramble_bits ? header_seed : 0, bits);
    }

    // As far as the stock receiver looks with its default carriers.
    double offset_range() const override { return 7; }

    void check(Mcs mcs) const override
    {
        require(mcs == d_payload_mcs, "a gr-ofdm header names no mcs, so this link sends only ",
                name_of(d_payload_mcs), ", not ", name_of(mcs));
    }

    Section payload_section(const Header& header) const override
    {
        Section result = section(header.mcs, d_header_section.end_step(), 8 * header.length);
        result.spare_tones = spare_tones(header);
        return result;
    }

    int spare_tones(const Header& header) const override
    {
        return extent(header.mcs, 1, 8 * header.length).spare_tones;
    }

    Bits header_bits(const Header& header) const override
    {
        const unsigned number = header.sequence % (1U << field_bits);
        Bits bits;
        append_bits(bits, header.length, field_bits);
        append_bits(bits, number, field_bits);
        append_bits(bits, header_check(header.length, number), 8);
        bits.resize(d_header_mask.size());
        return masked(bits, d_header_mask);
    }

    std::optional<Header> parse_header(std::span<const std::uint8_t> sent) const override
    {
        const Bits bits = masked(Bits(sent.begin(), sent.end()), d_header_mask);
        const unsigned length = read_bits(bits, 0, field_bits);
        const unsigned number = read_bits(bits, field_bits, field_bits);
        if (read_bits(bits, 2 * field_bits, 8) != header_check(length, number) ||
            length <= checksum_bytes) {
            return std::nullopt;
        }
        return Header{d_payload_mcs, static_cast<int>(length), static_cast<int>(number)};
    }

    Bits payload_bits(const Header& /*header*/,
                      std::span<const std::uint8_t> payload) const override
    {
        return unpack(masked(with_checksum(payload), d_payload_mask));
    }

    std::optional<Bytes> parse_payload(const Header& /*header*/,
                                       std::span<const std::uint8_t> bits) const override
    {
        Bytes bytes = masked(pack(bits), d_payload_mask);
        return strip_checksum(bytes) ? std::optional(std::move(bytes)) : std::nullopt;
    }

private:
    struct Extent {
        int steps, spare_tones;
    };

    const StockFrame& stock() const { return link().stock; }
    const std::vector<int>& occupied(int row) const
    {
        return in_turn(stock().occupied_carriers, row);
    }

    Sample training_value(int step, int /*symbol*/, int tone) const override
    {
        return d_scale * stock().sync_words[step][carriers()[tone] + fft_size() / 2];
    }

    Sample pilot_value(int row, int pilot, int /*tone*/) const override
    {
        return d_scale * in_turn(stock().pilot_symbols, row)[pilot];
    }

    int payload_steps(const Header& header) const override
    {
        return extent(header.mcs, 1, 8 * header.length).steps;
    }

    /// Of so many bits, from the `first`th symbol after the sync words on.
    Extent extent(Mcs mcs, int first, int bits) const
    {
        Extent result{0, -divide_up(bits, dsp::Constellation(mcs.modulation).bits())};
        while (result.spare_tones < 0) {
            result.spare_tones += count_of(occupied(first + result.steps++));
        }
        return result;
    }

    Section section(Mcs mcs, int first_step, int bits) const
    {
        const int steps = extent(mcs, first_step - training_steps(), bits).steps;
        Section result{mcs, first_step, steps, bits, bits, {}, {}};
        const int depth = dsp::Constellation(mcs.modulation).bits();
        for (int row = 0, next = 0; row < steps; ++row) {
            const int room = depth * count_of(data_tones(first_step + row));
            for (int bit = 0; bit < room && next < bits; ++bit) {
                result.places.push_back(
                    {cell(result, depth, row, bit / depth, bit % depth), next++});
            }
        }
        return result;
    }

    void check_sync_words() const
    {
        require_range("the number of sync words", stock().sync_words.size(), 1, 2);
        for (const auto& word : stock().sync_words) {
            require(count_of(word) == fft_size(), "a sync word must have ", fft_size(),
                    " values, not ", word.size());
        }
        std::array<int, 2> by_parity{};
        for (int index = 0; index < fft_size(); ++index) {
            by_parity[index % 2] += stock().sync_words[0][index] != Sample{} ? 1 : 0;
        }
        require((by_parity[0] == 0) != (by_parity[1] == 0),
                "sync_word1 must be zero on every second carrier, and not on all");
        require(trained_tones().size() >= 8, "the sync words must cover at least 8 used carriers");
    }

    std::vector<int> tones_of(const std::vector<int>& set) const
    {
        std::vector<int> found;
        for (const int carrier : set) {
            const auto place = std::lower_bound(carriers().begin(), carriers().end(), carrier);
            require(place != carriers().end() && *place == carrier, "carrier ", carrier,
                    " is not in the link's band");
            found.push_back(static_cast<int>(place - carriers().begin()));
        }
        return found;
    }

    void make_combs()
    {
        const auto& pilots = stock().pilot_carriers;
        const auto& values = stock().pilot_symbols;
        require_range("the sets of occupied_carriers", stock().occupied_carriers.size(), 1,
                      longest_cycle);
        require_range("the sets of pilot_carriers", pilots.size(), 1, longest_cycle);
        require_range("the sets of pilot_symbols", values.size(), 1, 16 * longest_cycle);
        for (int row = 0; row < std::lcm(count_of(pilots), count_of(values)); ++row) {
            require(in_turn(pilots, row).size() == in_turn(values, row).size(),
                    "pilot_symbols must have a value for each of pilot_carriers");
        }
        const int period = std::lcm(count_of(stock().occupied_carriers), count_of(pilots));
        require(period <= longest_cycle, "the carriers must repeat within ", longest_cycle,
                " symbols");
        for (int turn = -1; turn < period; ++turn) {
            const int row = std::max(turn, 0);
            require(!occupied(row).empty(), "a set of occupied_carriers is empty");
            add_comb(tones_of(in_turn(pilots, row)), tones_of(occupied(row)));
        }
    }

    float mean_pilot_energy() const
    {
        float energy = 0;
        float count = 0;
        for (const auto& set : stock().pilot_symbols) {
            for (const Sample value : set) {
                energy += std::norm(value);
                ++count;
            }
        }
        return d_scale * d_scale * (energy > 0 ? energy / count : 1);
    }

    Mcs d_payload_mcs;
    float d_scale;
    Bytes d_payload_mask;
    Bits d_header_mask;
};

} // namespace

FormatPointer make_stock_format(const LinkConfig& link)
{
    return std::make_shared<StockFormat>(link);
}

} // namespace gr::kofdm::phy
