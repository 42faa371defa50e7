#include "formats/ieee80211/body_format.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/ieee80211/ampdu.h"
#include "formats/ieee80211/body_interleaver.h"
#include "formats/ieee80211/signal_fields.h"

#include <array>

namespace gr::kofdm {
namespace {

Table square(Complex a, Complex b, Complex c, Complex d)
{
    Table table(2, 2);
    table.values = {a, b, c, d};
    return table;
}

LinkConfig body_link(double sample_rate, const BodyShape& shape, bool has_stbc)
{
    LinkConfig link;
    link.sample_rate = sample_rate;
    link.fft_size = shape.fft_size;
    link.guard_samples = shape.guard_samples;
    link.bands = {shape.band};
    if (has_stbc) { // The first stream sends a, b and the second −b*, a*.
        link.code = {{square(1, 0, 0, 1), square(0, 1, -1, 0)},
                     {square(1, 0, 0, -1), square(0, 1, 1, 0)}};
    }
    return link;
}

class BodyFormat final : public FrameFormat {
public:
    BodyFormat(double sample_rate, Mcs mcs, BodyShape shape)
        : FrameFormat(body_link(sample_rate, shape, mcs.stbc), 0), d_amendment(mcs.amendment),
          d_shape(std::move(shape)), d_pilots(places_in(band(), d_shape.pilots)),
          d_data(other_places(band(), d_pilots))
    {
        d_turns_upper_half = mcs.is_wide;
        d_is_occasional = d_amendment == Amendment::he;
        if (mcs.two_streams) {
            d_code = SpaceTimeCode::two_streams();
        }
        if (code().antennas() == 2) {
            Samples turns;
            for (const int fft_index : band()) {
                turns.emplace_back(phasor(1.0 * fft_index * d_shape.cyclic_shift / fft_size()));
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
        const Field training = layout.last();
        const int slots = code().slots();
        Field gap;
        gap.role = Role::gap;
        gap.samples = training.timing.slot_pitch *
                      (d_amendment == Amendment::vht ? 1 : header.notes.extra_training);
        gap.timing.prefix = d_shape.ltf_guard;
        layout.append(gap);

        Coding coding = data_coding(header);
        const int period = header.he.midamble;
        int midambles = midambles_among(header.he, coding.symbols);
        if (header.heard_steps && header.is_aggregate) {
            const int heard = *header.heard_steps * step_samples();
            const int passed =
                std::min(heard / (period * symbol_samples() + training.samples), midambles);
            coding = first_part(
                header, (heard - passed * training.samples) / step_samples() * slots, slots);
            midambles = midambles > 0 ? std::min((coding.symbols - 1) / period, midambles) : 0;
        }
        Field data =
            data_field(Role::payload, divide_up(coding.symbols, slots) + midambles, coding);
        data.samples = coding.symbols * symbol_samples() + midambles * training.samples;
        data.midambles = {midambles, period / slots, training.timing, training.plan};
        layout.append(data);
    }

    /// VHT-SIG-B. It repeats the length, which the delimiters give more exactly.
    Samples gap_symbol(const Header& header) const override
    {
        if (d_amendment != Amendment::vht) {
            return {};
        }
        Bits bits = vht_signal_b_bits(header);
        append_bits(bits, 0, tail_bits);
        const Bits coded = convolve(bits);
        Samples symbol(subcarriers());
        for (int bit = 0; bit < count_of(d_data); ++bit) {
            symbol[d_data[interleaved(bit, 1, count_of(d_data), d_shape.columns)]] =
                coded[bit % coded.size()] ? 1 : -1;
        }
        for (int pilot = 0; pilot < count_of(d_pilots); ++pilot) {
            symbol[d_pilots[pilot]] = polarity(3) * sign_value(d_shape.pilot_signs[0][pilot]);
        }
        return symbol;
    }

    BitMap interleaver(const Field& field) const override
    {
        return interleave_body(d_shape, d_data, field);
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
        const unsigned service =
            d_amendment == Amendment::vht ? crc8(vht_signal_b_bits(header)) << 8U : 0;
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
    bool is_pilot(int subcarrier) const { return std::ranges::binary_search(d_pilots, subcarrier); }

    /// Only in 802.11n do two antennas send different pilots.
    bool are_pilots_alike() const { return d_amendment != Amendment::ht; }

    void add_stf()
    {
        const auto share = static_cast<float>(1 / std::sqrt(code().antennas()));
        d_stf.resize(code().antennas());
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            d_stf[0].push_back(share * d_shape.stf[subcarrier]);
            if (d_stf.size() == 2) {
                d_stf[1].push_back(d_stf[0].back() * code().turns()[subcarrier]);
            }
        }
        Field field;
        field.role = Role::stf;
        field.samples = d_shape.stf_samples;
        field.periodic = d_stf;
        d_opening.append(field);
    }

    /// Over two LTFs the first stream has the signs + −, and the second + +. On pilots that are
    /// alike both have the first's, so the training shows only the sum of their channels there.
    void add_ltfs()
    {
        const bool is_pair = code().antennas() == 2;
        const int inverted = code().symbols() / 2;
        SubcarrierPlan& plan = add_training(
            1,
            [this, is_pair, inverted](int row, int, int subcarrier) -> Sample {
                const float sign = is_pair && row == inverted ? -1 : 1;
                return is_pair && is_pilot(subcarrier) ? 0 : sign * d_shape.ltf[subcarrier];
            },
            0, d_shape.ltf_guard, d_shape.ltf_repeats);
        if (is_pair) {
            plan.set_uncoded_pilots(
                d_pilots,
                [this](int row, int, int subcarrier) -> Sample {
                    const float sign = row == 2 || (row == 3 && are_pilots_alike()) ? -1 : 1;
                    return sign * d_shape.ltf[subcarrier];
                },
                are_pilots_alike());
        }
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            if (d_shape.ltf[subcarrier] == 0 ||
                (is_pair && are_pilots_alike() && is_pilot(subcarrier))) {
                d_training_gaps.push_back(subcarrier);
            }
        }
    }

    void plan_data()
    {
        const int antennas = code().antennas();
        const auto value = [this, antennas](int row, int pilot, int) -> Sample {
            const auto [symbol, stream] = std::div(row, antennas);
            const std::string_view signs = d_shape.pilot_signs[stream];
            return polarity(symbol + d_shape.first_polarity) *
                   sign_value(signs[(symbol + pilot) % count_of(signs)]);
        };
        SubcarrierPlan& plan = make_plan(value);
        const std::vector<int> coded = antennas == 1 ? d_pilots : std::vector<int>{};
        plan.add_step(coded, d_data);
        plan.add_step(coded, d_data);
        if (antennas == 2) {
            plan.set_uncoded_pilots(d_pilots, value, are_pilots_alike());
        }
    }

    Amendment d_amendment;
    BodyShape d_shape;
    std::vector<int> d_pilots, d_data;
    std::vector<Samples> d_stf;
};

} // namespace

FormatPointer make_body_format(double sample_rate, const Header& header)
{
    return std::make_shared<BodyFormat>(sample_rate, header.mcs, shape_of(header));
}

int body_key(const Header& header)
{
    const Mcs mcs = header.mcs;
    int key = (header.he.guard_samples + header.he.ltf) * 4 + static_cast<int>(mcs.amendment);
    for (const bool flag : {mcs.two_streams, mcs.stbc, mcs.short_guard, mcs.extended_range,
                            mcs.is_wide, header.he.resource_unit == 106}) {
        key = 2 * key + (flag ? 1 : 0);
    }
    return key;
}

} // namespace gr::kofdm
