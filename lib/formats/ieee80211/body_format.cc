#include "formats/ieee80211/body_format.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/ieee80211/ampdu.h"
#include "formats/ieee80211/signal_fields.h"
#include "formats/ieee80211/symbols.h"

#include <array>

namespace gr::kofdm {
namespace {

constexpr int long_guard = 16;
constexpr int long_symbol = 64 + long_guard;
constexpr int interleaver_columns = 13;

/// Of the second space-time stream: −400 ns.
constexpr int cyclic_shift = 8;

/// The pilots of one stream, and of 802.11n's two. Each moves on by one place with every symbol.
constexpr std::array<std::array<float, 4>, 3> pilot_patterns{
    {{1, 1, 1, -1}, {1, 1, -1, -1}, {1, -1, -1, 1}}};

Table square(Complex a, Complex b, Complex c, Complex d)
{
    Table table(2, 2);
    table.values = {a, b, c, d};
    return table;
}

LinkConfig body_link(double sample_rate, Mcs mcs)
{
    LinkConfig link;
    link.sample_rate = sample_rate;
    link.guard_samples = mcs.short_guard ? long_guard / 2 : long_guard;
    link.bands.emplace_back();
    for (int fft_index = -28; fft_index <= 28; fft_index += fft_index == -1 ? 2 : 1) {
        link.bands[0].push_back(fft_index);
    }
    if (mcs.stbc) { // The first stream sends a, b and the second −b*, a*.
        link.code = {{square(1, 0, 0, 1), square(0, 1, -1, 0)},
                     {square(1, 0, 0, -1), square(0, 1, 1, 0)}};
    }
    return link;
}

/// The codewords or bits in so many symbols, and the whole steps that they take.
DataField first_part(DataField field, int symbols, int slots)
{
    Coding& coding = field.coding;
    if (symbols >= field.symbols) {
        return field;
    }
    if (coding.mcs.ldpc) {
        const int symbol_bits = coding.ldpc.sent_bits() / field.symbols;
        coding.ldpc = coding.ldpc.first_words(symbols * symbol_bits);
        coding.bits = coding.padded_bits = coding.ldpc.message_bits();
        symbols = round_up(divide_up(coding.ldpc.sent_bits(), symbol_bits), slots);
    } else {
        coding.bits = coding.padded_bits = coding.padded_bits / field.symbols * symbols;
    }
    return {coding, std::min(symbols, field.symbols)};
}

class BodyFormat final : public FrameFormat {
public:
    BodyFormat(double sample_rate, Mcs mcs)
        : FrameFormat(body_link(sample_rate, mcs), 0), d_is_vht(mcs.amendment == Amendment::vht),
          d_pilots(pilot_subcarriers(band()))
    {
        if (mcs.two_streams) {
            d_code = SpaceTimeCode::two_streams();
        }
        if (code().antennas() == 2) {
            Samples turns;
            for (const int fft_index : band()) {
                turns.emplace_back(phasor(1.0 * fft_index * cyclic_shift / fft_size()));
            }
            turns.resize(padded_size(subcarriers()));
            d_code.set_turns(std::move(turns));
        }
        add_stf();
        add_ltfs();
        plan_data();
    }

    void check(Mcs /*mcs*/) const override {}

    void extend(FrameLayout& layout, const Header& header) const override
    {
        Field gap;
        gap.role = Role::gap;
        gap.samples = long_symbol * (d_is_vht ? 1 : header.notes.extra_training);
        gap.timing.prefix = long_guard;
        layout.append(gap);
        const DataField whole = data_field_of(header);
        const auto [coding, symbols] =
            header.heard_steps && header.is_aggregate
                ? first_part(whole, *header.heard_steps * code().slots(), code().slots())
                : whole;
        Field data = data_field(Role::payload, divide_up(symbols, code().slots()), coding);
        data.samples = symbols * symbol_samples();
        layout.append(data);
    }

    /// VHT-SIG-B. It repeats the length, which the delimiters give more exactly.
    Samples gap_symbol(const Header& header) const override
    {
        if (!d_is_vht) {
            return {};
        }
        Bits bits = vht_signal_b_bits(header);
        append_bits(bits, 0, tail_bits);
        const Bits coded = convolve(bits);
        Samples symbol(subcarriers());
        for (int bit = 0; bit < count_of(coded); ++bit) {
            symbol[d_data[interleaved(bit, 1, body_data_subcarriers, interleaver_columns)]] =
                coded[bit] ? 1 : -1;
        }
        for (int pilot = 0; pilot < count_of(d_pilots); ++pilot) {
            symbol[d_pilots[pilot]] = polarity(3) * pilot_patterns[0][pilot];
        }
        return symbol;
    }

    /// The stream parser, then for each stream the interleaver or, with LDPC, 802.11ac's tone
    /// mapper.
    BitMap interleaver(const Field& field) const override
    {
        const Mcs mcs = field.coding.mcs;
        const int depth = bits_of(mcs.modulation);
        const int axis_bits = std::max(depth / 2, 1);
        const int streams = mcs.two_streams ? 2 : 1;
        const int count = depth * body_data_subcarriers;
        const int symbol_cells = cell(field, streams, 0, 0) - cell(field, 0, 0, 0);
        const auto sent = field.coding.sent_positions();
        BitMap map(field.coding.coded_bits());
        for (int k = 0; k < streams * count; ++k) {
            const int stream = k / axis_bits % streams;
            int place = k / (axis_bits * streams) * axis_bits + k % axis_bits;
            if (!mcs.ldpc) {
                const int rotation = 22 * depth * stream;
                place = (interleaved(place, depth, body_data_subcarriers, interleaver_columns) +
                         count - rotation) %
                        count;
            }
            const int point =
                mcs.ldpc && d_is_vht
                    ? interleaved(place / depth, 1, body_data_subcarriers, interleaver_columns)
                    : place / depth;
            int own_cell = cell(field, stream, point, place % depth);
            for (int bit = k; bit < count_of(sent);
                 bit += streams * count, own_cell += symbol_cells) {
                map.place(sent[bit], own_cell);
            }
        }
        return map;
    }

    Bits header_bits(const Field& /*field*/, const Header& /*header*/) const override { return {}; }
    std::optional<Header> parse_header(const Field& /*field*/, const Header& /*earlier*/,
                                       std::span<const std::uint8_t> /*bits*/) const override
    {
        return std::nullopt;
    }

    Bytes join(const Header& header, std::span<const Bytes> payloads) const override
    {
        return header.is_aggregate ? make_ampdu(header.mcs.amendment, payloads, header.length)
                                   : with_crc(payloads[0]);
    }

    Bits payload_bits(const Field& field, const Header& header,
                      std::span<const std::uint8_t> psdu) const override
    {
        const unsigned service = d_is_vht ? crc8(vht_signal_b_bits(header)) << 8U : 0;
        return scrambled_data(field.coding, header, service, psdu);
    }

    Bytes payload_bytes(const Header& header, std::span<const std::uint8_t> bits) const override
    {
        return descrambled_psdu(bits, std::min(header.length, (count_of(bits) - service_bits) / 8));
    }

    std::optional<int> scrambler_seed(std::span<const std::uint8_t> bits) const override
    {
        return seed_of(bits);
    }

    bool collect_payloads(const Header& header, std::span<const std::uint8_t> bits,
                          Payloads& found) const override
    {
        if (!header.is_aggregate) {
            return FrameFormat::collect_payloads(header, bits, found);
        }
        const Bytes bytes = payload_bytes(header, bits);
        std::optional<int> heard_bytes;
        if (const auto steps = header.heard_steps; steps && count_of(bytes) < header.length) {
            // The break lies within so many last steps.
            constexpr int unsure_steps = 3;
            heard_bytes = count_of(bytes) / *steps * (*steps - unsure_steps);
        }
        return parse_ampdu(header.mcs.amendment, bytes, found, heard_bytes);
    }

private:
    bool is_pilot(int subcarrier) const
    {
        return std::binary_search(d_pilots.begin(), d_pilots.end(), subcarrier);
    }

    void add_stf()
    {
        const auto share = static_cast<float>(1 / std::sqrt(code().antennas()));
        d_stf.resize(code().antennas());
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            d_stf[0].push_back(share * stf_value(band()[subcarrier], subcarriers()));
            if (d_stf.size() == 2) {
                d_stf[1].push_back(d_stf[0].back() * code().turns()[subcarrier]);
            }
        }
        Field field;
        field.role = Role::stf;
        field.samples = long_symbol;
        field.periodic = d_stf;
        d_opening.append(field);
    }

    /// Over two LTFs the first stream has the signs + −, and the second + +. On 802.11ac's pilots
    /// both have the first's.
    void add_ltfs()
    {
        const bool is_pair = code().antennas() == 2;
        const int inverted = code().symbols() / 2;
        SubcarrierPlan& plan = add_training(
            1,
            [this, is_pair, inverted](int row, int, int subcarrier) -> Sample {
                const float sign = is_pair && row == inverted ? -1 : 1;
                return is_pair && is_pilot(subcarrier) ? 0 : sign * ltf_value(band()[subcarrier]);
            },
            0, long_guard);
        if (is_pair) {
            plan.set_uncoded_pilots(
                d_pilots,
                [this](int row, int, int subcarrier) -> Sample {
                    const float sign = row == 2 || (row == 3 && d_is_vht) ? -1 : 1;
                    return sign * ltf_value(band()[subcarrier]);
                },
                d_is_vht);
        }
    }

    void plan_data()
    {
        const int antennas = code().antennas();
        const auto value = [this, antennas](int row, int pilot, int) -> Sample {
            const auto [symbol, stream] = std::div(row, antennas);
            const auto& pattern = pilot_patterns[antennas == 2 && !d_is_vht ? 1 + stream : 0];
            return polarity(symbol + (d_is_vht ? 4 : 3)) * pattern[(symbol + pilot) % 4];
        };
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            if (!is_pilot(subcarrier)) {
                d_data.push_back(subcarrier);
            }
        }
        SubcarrierPlan& plan = make_plan(value);
        const std::vector<int> coded = antennas == 1 ? d_pilots : std::vector<int>{};
        plan.add_step(coded, d_data);
        plan.add_step(coded, d_data);
        if (antennas == 2) {
            plan.set_uncoded_pilots(d_pilots, value, d_is_vht);
        }
    }

    bool d_is_vht;
    std::vector<int> d_pilots, d_data;
    std::vector<Samples> d_stf;
};

} // namespace

FormatPointer make_body_format(double sample_rate, Mcs mcs)
{
    return std::make_shared<BodyFormat>(sample_rate, mcs);
}

} // namespace gr::kofdm
