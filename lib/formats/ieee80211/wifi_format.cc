// IEEE 802.11a/g/p, clause 17 of IEEE Std 802.11-2016, whose fields also open the frames of the
// later amendments. At 40 MHz each half of the channel carries them.
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "formats/formats.h"
#include "formats/ieee80211/body_format.h"
#include "formats/ieee80211/he_opening.h"
#include "formats/ieee80211/he_signal.h"
#include "formats/ieee80211/header_fields.h"
#include "formats/ieee80211/legacy_signal.h"
#include "numeric/interpolation.h"
#include "numeric/require.h"
#include "numeric/sample_kernels.h"

#include <cmath>
#include <mutex>

namespace gr::kofdm {
namespace {

/// Of the second antenna, in the fields before a body, at 20 MS/s: −200 ns.
constexpr int cyclic_shift = 4;

/// Of a symbol's LLRs, by their size, that agree with L-SIG if it is repeated. Other data reach the
/// first share about once in 10⁵ frames. A copy at −3 dB mostly reaches the second.
constexpr float surely_repeated_share = 0.95F;
constexpr float repeated_share = 0.85F;

int bits_to_tail(const Header& header)
{
    return service_bits + 8 * header.length + tail_bits;
}

/// Whether the frame is more than a legacy one, or may yet be.
bool has_second_header(const Header& header)
{
    return header.mcs.amendment != Amendment::none || header.notes.stage != settled;
}

Header unknown_header(const Header& earlier)
{
    Header header = at_stage(earlier, settled);
    header.mcs.amendment = Amendment::he;
    header.unread = "ax";
    note_signal(header, Ppdu::later, {});
    return header;
}

class WifiFormat final : public FrameFormat {
public:
    /// `half` is null at 20 MHz.
    WifiFormat(const LinkConfig& link, int user, FormatPointer half)
        : FrameFormat(link, user), d_half(std::move(half)), d_copies(d_half ? 2 : 1),
          d_is_upper_primary(link.is_upper_primary), d_choices(link.he)
    {
        validate(d_choices);
        d_turns_upper_half = d_copies == 2;
        Samples stf;
        std::vector<float> ltf;
        std::vector<int> pilots;
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            const int fft_index = d_half ? within_half(band()[subcarrier]) : band()[subcarrier];
            stf.push_back(stf_value(fft_index, subcarriers() / d_copies));
            ltf.push_back(ltf_value(fft_index));
            if (std::abs(fft_index) % 14 == 7) {
                pilots.push_back(subcarrier);
            }
        }
        add_stf_and_ltf({stf}, ltf);
        SubcarrierPlan& plan =
            make_plan([](int row, int pilot, int) { return legacy_pilot(row, pilot); });
        plan.add_step(pilots);
        plan.add_step(pilots);
        d_opening.append(coded_field(Role::header, signal_mcs, legacy_signal_bits));
        if (!d_half) {
            d_he_openings = {make_he_opening(sample_rate(), false),
                             make_he_opening(sample_rate(), true)};
        }
    }

    void check(Mcs mcs) const override
    {
        require(mcs.amendment != Amendment::none || is_legacy_rate(mcs), "802.11 has no mcs ",
                name_of(mcs),
                ": it has rates 1/2 and 3/4, but 2/3 and 3/4 for qam64; and ht-3, vht-8+ldpc, he-7 "
                "and the like");
        require(d_half || !mcs.is_wide, "the mcs ", name_of(mcs), " needs the profile wifi-40");
        if (mcs.amendment == Amendment::he) {
            he_choices_for(mcs, d_choices);
        }
    }

    Header make_shared_header(Mcs mcs, std::span<const std::size_t> payload_bytes,
                              std::uint64_t count) const override
    {
        check(mcs);
        return mcs.amendment == Amendment::none
                   ? FrameFormat::make_shared_header(mcs, payload_bytes, count)
                   : make_amended_header(mcs, d_choices, payload_bytes,
                                         static_cast<int>(count & 0xffffU));
    }

    FormatPointer other_opening(const Header& header) const override
    {
        const int stage = header.notes.stage;
        if (stage == extended_signal || header.mcs.extended_range) {
            return d_he_openings[1];
        }
        const bool is_he =
            stage == doubled_signal || stage == he_signal || header.mcs.amendment == Amendment::he;
        return is_he ? d_he_openings[0] : nullptr;
    }

    FormatPointer body(const Header& header) const override
    {
        if (header.mcs.amendment == Amendment::none || is_in_half(header)) {
            return nullptr;
        }
        const std::lock_guard lock(d_mutex);
        FormatPointer& known = d_bodies[body_key(header)];
        return known ? known : known = make_body_format(sample_rate(), header);
    }

    FormatPointer any_body() const override
    {
        return body({{.amendment = Amendment::ht, .is_wide = d_copies == 2}});
    }

    FormatPointer half() const override { return d_half; }
    std::optional<Header> adopt(const Header& header) const override
    {
        const auto parse = ppdu_of(header) == Ppdu::ht ? parse_ht_signal : parse_vht_signal;
        return parse(noted_signal(header, ht_signal_bits), header.notes.announced, true);
    }
    bool is_upper_primary() const override { return d_is_upper_primary; }
    int transmit_antennas(Mcs mcs) const override { return space_time_streams(mcs); }
    Metadata describe(const Header& header) const override { return header_fields(header); }

    std::string_view standard(Mcs mcs) const override
    {
        constexpr std::array names{"802.11a/g/p", "802.11n", "802.11ac", "802.11ax"};
        return names[static_cast<int>(mcs.amendment)];
    }

    /// Each header lays out all that follows the LTF anew.
    void extend(FrameLayout& layout, const Header& header) const override
    {
        layout = d_opening;
        const int stage = header.notes.stage;
        if (!header.unread.empty()) {
            append_unread(layout, header);
        } else if (is_in_half(header)) {
            Field rest = data_field(Role::body, 0, {});
            rest.samples = 2 * d_half->layout(header).samples() - layout.samples();
            layout.append(rest);
        } else if (!has_second_header(header)) {
            layout.append(coded_field(Role::payload, header.mcs, bits_to_tail(header)));
        } else if (stage != legacy_signal) {
            append_second_header(layout, header);
            if (stage == settled) {
                append_body(layout, header);
            }
        }
    }

    int glance_samples() const override { return d_half ? 0 : symbol_samples(); }

    /// Seeing 802.11ax's copy of L-SIG now lets the two be read together, which gains 3 dB.
    std::optional<Header> presume(std::span<const Sample> samples, float noise) const override
    {
        // A symbol's correlation with other data is 0.08 ± 0.13 of the signal's energy, and with
        // noise 0 ± 0.09 of all the energy. The subcarriers then confirm the guess.
        constexpr float least_of_signal = 0.6F;
        constexpr float least_of_all = 0.2F;
        const Field& signal = d_opening.last();
        const auto first = samples.subspan(signal.symbol_start(signal.first_step, 0), fft_size());
        const Sample* second = first.data() + symbol_samples();
        const float energy = inner_product(first, first.data()).real();
        const float signal_energy = energy - noise * static_cast<float>(fft_size());
        const bool repeats = inner_product(first, second).real() >
                             std::max(least_of_signal * signal_energy, least_of_all * energy);
        return repeats ? std::optional(at_stage({}, doubled_signal, legacy_signal)) : std::nullopt;
    }

    std::optional<Header> recognise(const Field& field, const Header& earlier, const Rows& symbols,
                                    const Rows& precision) const override
    {
        const int stage = earlier.notes.stage;
        if (stage != shape && (stage != settled || d_half)) {
            return std::nullopt;
        }
        const float first = flatness(field, field.first_step, symbols, precision);
        if (stage == settled) {
            return first < clearly_turned_flatness
                       ? std::optional(at_stage({}, greenfield_signal, legacy_signal))
                       : std::nullopt;
        }
        const float share = d_half ? 0 : agreement(field, earlier, symbols, precision);
        const bool is_sure = share > surely_repeated_share && first > -clearly_turned_flatness;
        if (share > repeated_share && first > 0 && earlier.length % 3 != 0) {
            return after_doubled_signal(earlier, is_sure ? unknown_signal : settled);
        }
        if (is_sure) {
            return unknown_header(earlier);
        }
        const float second = flatness(field, field.first_step + 1, symbols, precision);
        if (d_half || second + std::min(first, 0.0F) / 2 < turned_flatness) {
            // An impulse on the first symbol leaves both open.
            const Stage other = first < 0 ? vht_signal : ht_signal;
            return at_stage(earlier, first < 0 ? ht_signal : vht_signal,
                            std::abs(first) < -clearly_turned_flatness ? other : settled);
        }
        return at_stage(earlier, settled);
    }

    /// At 40 MHz there is no legacy frame to fall back on: each half reads its own.
    std::optional<Header> fall_back(const Header& earlier) const override
    {
        const int stage = earlier.notes.stage;
        const int next_stage = earlier.notes.next_stage;
        if (stage == settled || stage == legacy_signal || (d_half && next_stage == settled)) {
            return std::nullopt;
        }
        if (stage == extended_signal) {
            return at_stage(earlier, he_signal, next_stage);
        }
        return next_stage == unknown_signal ? unknown_header(earlier)
                                            : at_stage(earlier, next_stage);
    }

    BitMap interleaver(const Field& field) const override
    {
        const int depth = bits_of(field.coding.mcs.modulation);
        const int count = depth * legacy_data_subcarriers;
        const auto kept = field.coding.sent_positions();
        const int symbol_cells = cell(field, 1, 0, 0) - cell(field, 0, 0, 0);
        BitMap map(field.coding.coded_bits());
        for (int k = 0; k < d_copies * count; ++k) {
            const int j = interleaved(k % count, depth, legacy_data_subcarriers, legacy_columns);
            const int first_cell =
                cell(field, 0, k / count * legacy_data_subcarriers + j / depth, j % depth);
            for (int row = 0, bit = k % count; row < field.steps; ++row, bit += count) {
                map.place(kept[bit], first_cell + row * symbol_cells);
            }
        }
        return map;
    }

    Bits header_bits(const Field& field, const Header& header) const override
    {
        if (field.coding.bits == ht_signal_bits) {
            return noted_signal(header, ht_signal_bits);
        }
        return has_second_header(header) ? legacy_signal_of(signal_mcs, header.notes.announced)
                                         : legacy_signal_of(header.mcs, header.length);
    }

    std::optional<Header> parse_header(const Field& /*field*/, const Header& earlier,
                                       std::span<const std::uint8_t> bits) const override
    {
        const int stage = earlier.notes.stage;
        if (stage == shape) {
            return std::nullopt; // Only `recognise` can tell.
        }
        if (stage == greenfield_signal) {
            return parse_greenfield_signal(bits);
        }
        const auto parse = stage == ht_signal ? parse_ht_signal : parse_vht_signal;
        const auto header = stage == ht_signal || stage == vht_signal
                                ? parse(bits, earlier.notes.announced, d_copies == 2)
                                : parse_legacy_signal(bits);
        const bool is_narrow = header && header->notes.stage == settled && !header->mcs.is_wide;
        return d_half && is_narrow ? std::nullopt : header;
    }

    Bits payload_bits(const Field& field, const Header& header,
                      std::span<const std::uint8_t> payload) const override
    {
        return scrambled_data(field.coding, header, 0, with_crc(payload));
    }

    Bytes payload_bytes(const Header& header, std::span<const std::uint8_t> bits) const override
    {
        return descrambled_psdu(bits, header.length);
    }

    std::optional<int> scrambler_seed(std::span<const std::uint8_t> bits) const override
    {
        return seed_of(bits);
    }

private:
    /// Of a frame that is sent. One that is received there goes to the half's own search.
    bool is_in_half(const Header& header) const
    {
        return d_half && !header.mcs.is_wide && header.notes.stage == settled;
    }

    void append_second_header(FrameLayout& layout, const Header& header) const
    {
        if (const FormatPointer opening = other_opening(header)) {
            opening->extend(layout, header);
            return;
        }
        const int stage = header.notes.stage;
        if (stage == greenfield_signal) {
            layout.fields.pop_back();
        }
        Field signal = coded_field(Role::header, signal_mcs, ht_signal_bits);
        const bool is_vht = stage == vht_signal || header.mcs.amendment == Amendment::vht;
        signal.turned_steps = stage == shape ? 0 : is_vht ? 0b10 : 0b11;
        layout.append(signal);
    }

    void append_body(FrameLayout& layout, const Header& header) const
    {
        const FormatPointer own = body(header);
        Field field = data_field(Role::body, 0, {});
        field.extension = header.he.extension_samples;
        field.samples = own->layout(header).samples() + field.extension;
        field.cyclic_shift = d_copies * cyclic_shift;
        if (const FormatPointer opening = other_opening(header)) {
            // Without a change of beam, those fields have the body's shift.
            field.cyclic_shift *= (header.notes.signal & 0b10U) == 0 ? 2 : 1;
            field.level =
                std::pow(own->amplitude() / opening->amplitude() / training_gain(header.mcs), 2.0F);
        }
        // The legacy fields' FFT window lies early in their guard, and earlier still for their
        // shift.
        field.slack = header.mcs.short_guard ? 2 * field.cyclic_shift : field.cyclic_shift;
        // A fast clock draws the body out: the standard allows 50 ppm between two radios.
        field.slack += field.samples / 10'000 + resampling_reach(own->highest_frequency());
        layout.append(field);
    }

    /// It lasts as long as L-SIG says, with its second STF where a body would begin.
    void append_unread(FrameLayout& layout, const Header& header) const
    {
        const int symbols = divide_up(header.notes.announced, 3) + 1;
        Field field = data_field(Role::gap, 0, {});
        field.samples = 2 * symbol_samples();
        layout.append(field);
        field.role = Role::body;
        field.samples = std::max(symbols - 2, 0) * symbol_samples();
        layout.append(field);
    }

    /// The share of the symbol after L-SIG that repeats it, as in 802.11ax and its successors.
    float agreement(const Field& field, const Header& earlier, const Rows& symbols,
                    const Rows& precision) const
    {
        const Bits coded = convolve(header_bits(d_opening.last(), earlier));
        const int step = field.first_step;
        float agreeing = 0;
        float all = 1e-30F;
        for (int bit = 0; bit < legacy_data_subcarriers; ++bit) {
            const int subcarrier = field.plan->data(
                step)[interleaved(bit, 1, legacy_data_subcarriers, legacy_columns)];
            const float llr = symbols.re_row(step)[subcarrier] * precision.re_row(step)[subcarrier];
            agreeing += std::max(coded[bit] ? llr : -llr, 0.0F);
            all += std::abs(llr);
        }
        return agreeing / all;
    }

    Field coded_field(Role role, Mcs mcs, int bits) const
    {
        const auto symbol_bits =
            static_cast<int>(std::lround(legacy_data_subcarriers * bits_per_subcarrier(mcs)));
        const int steps = divide_up(bits, symbol_bits);
        return data_field(role, steps, {mcs, bits, steps * symbol_bits});
    }

    FormatPointer d_half;
    int d_copies; ///< of each legacy field
    bool d_is_upper_primary;
    HeFrame d_choices;
    std::array<FormatPointer, 2> d_he_openings; ///< without and with the extended range
    mutable std::mutex d_mutex;
    mutable std::map<int, FormatPointer> d_bodies; ///< each is made when it is first needed
};

void validate_wifi_link(const LinkConfig& link, const char* name, int fft_size,
                        const std::vector<int>& band)
{
    validate_ltf_link(link);
    require(link.guard == Guard::cyclic,
            "a known guard needs the native format, one user and one transmit antenna");
    require(link.fft_size == fft_size && link.guard_samples == fft_size / 4 &&
                link.bands == std::vector<std::vector<int>>{band} && link.code.a.empty(),
            "the ", name, " format fixes fft_size, guard_samples, the carriers and one antenna");
}

} // namespace

FormatPointer make_ieee80211_format(const LinkConfig& link, int user)
{
    validate_wifi_link(link, "wifi", 64, mirrored_band(1, 26));
    return std::make_shared<WifiFormat>(link, user, nullptr);
}

FormatPointer make_ieee80211_wide_format(const LinkConfig& link, int user)
{
    validate_wifi_link(link, "wifi-40", 128, mirrored_band(2, 58));
    LinkConfig half;
    half.sample_rate = link.sample_rate / 2;
    half.bands = {mirrored_band(1, 26)};
    half.he = link.he;
    LinkConfig opening = link;
    std::erase_if(opening.bands[0], [](int fft_index) {
        return within_half(fft_index) == 0 || std::abs(within_half(fft_index)) > 26;
    });
    return std::make_shared<WifiFormat>(opening, user, make_ieee80211_format(half, 0));
}

} // namespace gr::kofdm
