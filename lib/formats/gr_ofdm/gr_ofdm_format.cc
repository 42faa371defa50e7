// The frame of GNU Radio's `digital.ofdm_tx`. All symbols are divided by the payload's amplitude.
#include "fec/bits.h"
#include "fec/crc.h"
#include "formats/formats.h"
#include "numeric/require.h"
#include "sync/sync_word_acquirer.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace gr::kofdm {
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
unsigned header_crc(unsigned length, unsigned number)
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

void validate(const LinkConfig& link)
{
    require_range("fft_size", link.fft_size, 32, 8192);
    require(link.fft_size % 2 == 0, "fft_size must be even, not ", link.fft_size);
    require_range("guard_samples", link.guard_samples, 4, link.fft_size / 2.0);
    require(link.guard == Guard::cyclic && link.bands.size() == 1 && link.code.a.empty(),
            "gr-ofdm has a cyclic prefix, one user and one transmit antenna");
    require(std::is_sorted(link.bands[0].begin(), link.bands[0].end()),
            "the subcarriers must rise");
    for (const int fft_index : link.bands[0]) {
        require_range("a subcarrier", fft_index, -link.fft_size / 2.0, link.fft_size / 2.0 - 1);
    }
}

class GrOfdmFormat final : public FrameFormat {
public:
    GrOfdmFormat(const LinkConfig& link, int user)
        : FrameFormat(link, user), d_frame(link.stock),
          d_payload_mcs{d_frame.payload, CodeRate::uncoded},
          d_scale(1 / amplitude_of(d_frame.payload)),
          d_payload_mask(pack(scrambling(d_frame.scramble_bits ? payload_seed : 0,
                                         8 * (max_payload_bytes + crc_bytes))))
    {
        for (const Modulation modulation : {d_frame.header, d_frame.payload}) {
            require(bits_of(modulation) <= bits_of(Modulation::psk8),
                    "gr-ofdm has the modulations bpsk, qpsk and psk8");
        }
        add_sync_words();
        plan_subcarriers();

        const int bits = bits_of(d_frame.header) * count_of(occupied(0));
        require(bits >= header_length, "the header needs ", header_length,
                " bits, but the first set of occupied_carriers holds ", bits);
        d_opening.append(data_field(Role::header, 1,
                                    {{d_frame.header, CodeRate::uncoded},
                                     bits,
                                     bits,
                                     d_scale * amplitude_of(d_frame.header)}));
        d_header_mask = scrambling(d_frame.scramble_bits ? header_seed : 0, bits);
    }

    std::unique_ptr<Acquirer> make_acquirer(int antennas) const override
    {
        return std::make_unique<SyncWordAcquirer>(*this, preamble(), antennas);
    }

    void check(Mcs mcs) const override
    {
        require(mcs == d_payload_mcs, "a gr-ofdm header names no mcs, so this link sends only ",
                name_of(d_payload_mcs), ", not ", name_of(mcs));
    }

    void extend(FrameLayout& layout, const Header& header) const override
    {
        const int bits = 8 * header.length;
        int steps = 0;
        int spare = -divide_up(bits, bits_of(header.mcs.modulation));
        while (spare < 0) {
            spare += count_of(occupied(++steps));
        }
        layout.append(data_field(Role::payload, steps, {header.mcs, bits, bits, 1, spare}));
    }

    /// The bits lie in their order.
    BitMap interleaver(const Field& field) const override
    {
        BitMap map(field.coding.coded_bits());
        const int depth = bits_of(field.coding.mcs.modulation);
        for (int row = 0, next = 0; row < field.steps; ++row) {
            const int room = depth * count_of(field.plan->data(field.first_step + row));
            for (int bit = 0; bit < room && next < field.coding.bits; ++bit) {
                map.place(next++, cell(field, row, bit / depth, bit % depth));
            }
        }
        return map;
    }

    Bits header_bits(const Field& /*field*/, const Header& header) const override
    {
        const unsigned number = header.sequence % (1U << field_bits);
        Bits bits;
        append_bits(bits, header.length, field_bits);
        append_bits(bits, number, field_bits);
        append_bits(bits, header_crc(header.length, number), 8);
        bits.resize(d_header_mask.size());
        return masked(bits, d_header_mask);
    }

    std::optional<Header> parse_header(const Field& /*field*/, const Header& /*earlier*/,
                                       std::span<const std::uint8_t> sent) const override
    {
        const Bits bits = masked(Bits(sent.begin(), sent.end()), d_header_mask);
        const unsigned length = read_bits(bits, 0, field_bits);
        const unsigned number = read_bits(bits, field_bits, field_bits);
        if (read_bits(bits, 2 * field_bits, 8) != header_crc(length, number) ||
            length <= crc_bytes) {
            return std::nullopt;
        }
        return Header{d_payload_mcs, static_cast<int>(length), static_cast<int>(number)};
    }

    Bits payload_bits(const Field& /*field*/, const Header& /*header*/,
                      std::span<const std::uint8_t> payload) const override
    {
        return unpack(masked(with_crc(payload), d_payload_mask));
    }

    Bytes payload_bytes(const Header& /*header*/, std::span<const std::uint8_t> bits) const override
    {
        return masked(pack(bits), d_payload_mask);
    }

private:
    const std::vector<int>& occupied(int row) const
    {
        return in_turn(d_frame.occupied_carriers, row);
    }

    void add_sync_words()
    {
        require_range("the number of sync words", d_frame.sync_words.size(), 1, 2);
        for (const auto& word : d_frame.sync_words) {
            require(count_of(word) == fft_size(), "a sync word must have ", fft_size(),
                    " values, not ", word.size());
        }
        std::array<int, 2> by_parity{};
        for (int index = 0; index < fft_size(); ++index) {
            by_parity[index % 2] += d_frame.sync_words[0][index] != Sample{} ? 1 : 0;
        }
        require((by_parity[0] == 0) != (by_parity[1] == 0),
                "sync_word1 must be zero on every second carrier, and not on all");
        const auto value = [this](int row, int, int subcarrier) {
            return d_scale * d_frame.sync_words[row][band()[subcarrier] + fft_size() / 2];
        };
        // The stock receiver looks as far as the subcarriers stay in the band, and one further.
        const int free_edge = fft_size() / 2 + std::max(band().front(), -band().back() - 1);
        add_training(count_of(d_frame.sync_words), value,
                     std::clamp(free_edge + 1, 7, fft_size() / 2 - 2));
        require(preamble().trained_subcarriers().size() >= 8,
                "the sync words must cover at least 8 used subcarriers");
    }

    std::vector<int> subcarriers_of(const std::vector<int>& set) const
    {
        std::vector<int> found;
        for (const int fft_index : set) {
            const auto place = std::lower_bound(band().begin(), band().end(), fft_index);
            require(place != band().end() && *place == fft_index, "subcarrier ", fft_index,
                    " is not in the link's band");
            found.push_back(static_cast<int>(place - band().begin()));
        }
        return found;
    }

    void plan_subcarriers()
    {
        const auto& pilots = d_frame.pilot_carriers;
        const auto& values = d_frame.pilot_symbols;
        require_range("the sets of occupied_carriers", d_frame.occupied_carriers.size(), 1,
                      longest_cycle);
        require_range("the sets of pilot_carriers", pilots.size(), 1, longest_cycle);
        require_range("the sets of pilot_symbols", values.size(), 1, 16 * longest_cycle);
        for (int row = 0; row < std::lcm(count_of(pilots), count_of(values)); ++row) {
            require(in_turn(pilots, row).size() == in_turn(values, row).size(),
                    "pilot_symbols must have a value for each of pilot_carriers");
        }
        const int period = std::lcm(count_of(d_frame.occupied_carriers), count_of(pilots));
        require(period <= longest_cycle, "the subcarriers must repeat within ", longest_cycle,
                " symbols");
        const auto value = [this](int row, int pilot, int) {
            return d_scale * in_turn(d_frame.pilot_symbols, row)[pilot];
        };
        SubcarrierPlan& plan = make_plan(value, mean_pilot_energy());
        for (int turn = -1; turn < period; ++turn) {
            const int row = std::max(turn, 0);
            require(!occupied(row).empty(), "a set of occupied_carriers is empty");
            plan.add_step(subcarriers_of(in_turn(pilots, row)), subcarriers_of(occupied(row)));
        }
    }

    float mean_pilot_energy() const
    {
        float energy = 0;
        float count = 0;
        for (const auto& set : d_frame.pilot_symbols) {
            for (const Sample value : set) {
                energy += std::norm(value);
                ++count;
            }
        }
        return d_scale * d_scale * (energy > 0 ? energy / count : 1);
    }

    StockFrame d_frame;
    Mcs d_payload_mcs;
    float d_scale;
    Bytes d_payload_mask;
    Bits d_header_mask;
};

} // namespace

FormatPointer make_gr_ofdm_format(const LinkConfig& link, int user)
{
    validate(link);
    return std::make_shared<GrOfdmFormat>(link, user);
}

} // namespace gr::kofdm
