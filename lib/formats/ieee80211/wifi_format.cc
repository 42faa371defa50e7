// IEEE 802.11a/g/p, clause 17 of IEEE Std 802.11-2016, whose fields also open the frames of the
// later amendments.
#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/formats.h"
#include "formats/ieee80211/body_format.h"
#include "formats/ieee80211/signal_fields.h"
#include "formats/ieee80211/symbols.h"
#include "numeric/interpolation.h"
#include "numeric/require.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string_view>

namespace gr::kofdm {
namespace {

constexpr int data_subcarriers = 48;
constexpr int signal_bits = 24;
constexpr int interleaver_columns = 16;

/// Of the second antenna, in the fields before a body: −200 ns.
constexpr int cyclic_shift = 4;

/// Which field is read next.
enum Stage {
    settled,
    shape, ///< of the two symbols after an L-SIG of 6 Mb/s, which tells the amendments apart
    ht_signal,
    vht_signal,
    greenfield_signal,
    legacy_signal, ///< after all, though it looked like the former
};

/// Data are turned by j where `flatness` is below this. It is 0 ± 0.1 for noise, and about ±0.4 at
/// the SNR that BPSK 1/2 needs.
constexpr float turned_flatness = -0.1F;
constexpr float clearly_turned_flatness = -0.4F;

/// Of a symbol's LLRs, by their size, that agree with L-SIG if it is repeated. Other data reach it
/// about once in 10⁵ frames.
constexpr float repeated_share = 0.95F;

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

Header at_stage(Header header, int stage, Stage next_stage = settled)
{
    header.notes.stage = stage;
    header.notes.next_stage = next_stage;
    return header;
}

/// Whether the frame is more than a legacy one, or may yet be.
bool has_second_header(const Header& header)
{
    return header.mcs.amendment != Amendment::none || header.notes.stage != settled;
}

/// From 1 for BPSK to −1 for QBPSK. No subcarrier counts for more than a clear one, however strong
/// an interferer makes it.
float flatness(const Field& field, int step, const Rows& symbols, const Rows& precision)
{
    float sum = 0;
    float weights = 1e-30F;
    for (const int subcarrier : field.plan->data(step)) {
        const Sample symbol = symbols.at(step, subcarrier);
        const float snr = precision.re_row(step)[subcarrier];
        const float weight = snr / (snr + 2);
        sum += weight * (symbol * symbol).real() / (std::norm(symbol) + 1e-30F);
        weights += weight;
    }
    return sum / weights;
}

class WifiFormat final : public FrameFormat {
public:
    WifiFormat(const LinkConfig& link, int user) : FrameFormat(link, user)
    {
        require(link.guard == Guard::cyclic,
                "a known guard needs the native format, one user and one transmit antenna");
        require(fft_size() == 64 && guard_samples() == 16 && link.bands.size() == 1 &&
                    subcarriers() == 52 && band().front() == -26 && band().back() == 26 &&
                    code().antennas() == 1,
                "the wifi format fixes fft_size, guard_samples, the carriers and one antenna");
        Samples stf;
        std::vector<float> ltf;
        for (const int fft_index : band()) {
            stf.push_back(stf_value(fft_index, subcarriers()));
            ltf.push_back(ltf_value(fft_index));
        }
        const std::vector<int> pilots = pilot_subcarriers(band());
        add_stf_and_ltf({stf}, ltf);
        SubcarrierPlan& plan = make_plan(
            [](int row, int pilot, int) { return pilot == 3 ? -polarity(row) : polarity(row); });
        plan.add_step(pilots);
        plan.add_step(pilots);
        d_opening.append(coded_field(Role::header, rates[0].mcs, signal_bits));
        for (int index = 0; index < count_of(d_bodies); ++index) {
            Mcs mcs;
            mcs.amendment = index / 6 == 0 ? Amendment::ht : Amendment::vht;
            mcs.short_guard = index / 3 % 2 == 1;
            mcs.stbc = index % 3 == 1;
            mcs.two_streams = index % 3 == 2;
            d_bodies[body_index(mcs)] = make_body_format(sample_rate(), mcs);
        }
    }

    void check(Mcs mcs) const override
    {
        require(mcs.amendment != Amendment::none || find_rate(mcs) != rates.end(),
                "802.11 has no mcs ", name_of(mcs),
                ": it has rates 1/2 and 3/4, but 2/3 and 3/4 for qam64; and ht-3, vht-8+ldpc and "
                "the like");
    }

    Header make_shared_header(Mcs mcs, std::span<const std::size_t> payload_bytes,
                              std::uint64_t count) const override
    {
        return mcs.amendment == Amendment::none
                   ? FrameFormat::make_shared_header(mcs, payload_bytes, count)
                   : make_amended_header(mcs, payload_bytes, static_cast<int>(count & 0xffffU));
    }

    FormatPointer body(Mcs mcs) const override
    {
        return mcs.amendment == Amendment::none ? nullptr : d_bodies[body_index(mcs)];
    }
    FormatPointer any_body() const override { return d_bodies[0]; }

    std::string_view standard(Mcs mcs) const override
    {
        constexpr std::array names{"802.11a/g/p", "802.11n", "802.11ac"};
        return names[static_cast<int>(mcs.amendment)];
    }

    /// Each header lays out all that follows the LTF anew.
    void extend(FrameLayout& layout, const Header& header) const override
    {
        layout = d_opening;
        const int stage = header.notes.stage;
        if (!header.unread.empty()) {
            append_unread(layout, header);
        } else if (!has_second_header(header)) {
            layout.append(coded_field(Role::payload, header.mcs, bits_to_tail(header)));
        } else if (stage != legacy_signal) {
            if (stage == greenfield_signal) {
                layout.fields.pop_back();
            }
            Field signal = coded_field(Role::header, rates[0].mcs, ht_signal_bits);
            const bool is_vht = stage == vht_signal || header.mcs.amendment == Amendment::vht;
            signal.turned_steps = stage == shape ? 0 : is_vht ? 0b10 : 0b11;
            layout.append(signal);
            if (stage == settled) {
                append_body(layout, header);
            }
        }
    }

    std::optional<Header> recognise(const Field& field, const Header& earlier, const Rows& symbols,
                                    const Rows& precision) const override
    {
        const auto flatness_of = [&](int step) {
            return flatness(field, field.first_step + step, symbols, precision);
        };
        if (earlier.notes.stage == settled && flatness_of(0) < clearly_turned_flatness) {
            return at_stage({}, greenfield_signal, legacy_signal);
        }
        if (earlier.notes.stage != shape) {
            return std::nullopt;
        }
        if (repeats_signal(field, earlier, symbols, precision)) {
            Header header = at_stage(earlier, settled);
            header.unread = "ax";
            return header;
        }
        const float first = flatness_of(0);
        if (flatness_of(1) + std::min(first, 0.0F) / 2 < turned_flatness) {
            // An impulse on the first symbol leaves both open.
            const Stage other = first < 0 ? vht_signal : ht_signal;
            return at_stage(earlier, first < 0 ? ht_signal : vht_signal,
                            std::abs(first) < -clearly_turned_flatness ? other : settled);
        }
        return at_stage(earlier, settled);
    }

    std::optional<Header> fall_back(const Header& earlier) const override
    {
        const int stage = earlier.notes.stage;
        if (stage == settled || stage == legacy_signal) {
            return std::nullopt;
        }
        return at_stage(earlier, earlier.notes.next_stage);
    }

    BitMap interleaver(const Field& field) const override
    {
        const int depth = bits_of(field.coding.mcs.modulation);
        const int count = depth * data_subcarriers;
        const auto kept = field.coding.sent_positions();
        const int symbol_cells = cell(field, 1, 0, 0) - cell(field, 0, 0, 0);
        BitMap map(field.coding.coded_bits());
        for (int k = 0; k < count; ++k) {
            const int j = interleaved(k, depth, data_subcarriers, interleaver_columns);
            const int first_cell = cell(field, 0, j / depth, j % depth);
            for (int row = 0; row < field.steps; ++row) {
                map.cells[kept[row * count + k]] = first_cell + row * symbol_cells;
            }
        }
        return map;
    }

    Bits header_bits(const Field& field, const Header& header) const override
    {
        if (field.coding.bits == ht_signal_bits) {
            return amended_signal_bits(header);
        }
        const bool is_amended = has_second_header(header);
        Bits bits;
        append_bits(bits, is_amended ? rates[0].field : find_rate(header.mcs)->field, 5);
        append_bits(bits, is_amended ? header.notes.announced : header.length, 12);
        append_bits(bits, parity(bits), 1 + tail_bits);
        return bits;
    }

    std::optional<Header> parse_header(const Field& /*field*/, const Header& earlier,
                                       std::span<const std::uint8_t> bits) const override
    {
        const int stage = earlier.notes.stage;
        if (stage == ht_signal || stage == vht_signal) {
            return (stage == ht_signal ? parse_ht_signal
                                       : parse_vht_signal)(bits, earlier.notes.announced);
        }
        if (stage == greenfield_signal) {
            auto header = parse_ht_signal(bits, 0);
            if (header) {
                header->unread = "greenfield";
            }
            return header;
        }
        if (stage == shape) {
            return std::nullopt; // Only `recognise` can tell.
        }
        // Bit 4 is reserved, and the standard has a receiver ignore it (17.3.4.4).
        const unsigned rate_bits = read_bits(bits, 0, 4);
        const auto length = static_cast<int>(read_bits(bits, 5, 12));
        const auto rate = std::find_if(rates.begin(), rates.end(), [rate_bits](Rate known) {
            return known.field == rate_bits;
        });
        if (rate == rates.end() || parity(bits) != 0 || length <= crc_bytes) {
            return std::nullopt;
        }
        Header header{rate->mcs, length};
        header.notes = {.stage = rate == rates.begin() ? shape : settled, .announced = length};
        return header;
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
    static int body_index(Mcs mcs)
    {
        return (mcs.amendment == Amendment::vht ? 6 : 0) + (mcs.short_guard ? 3 : 0) +
               (mcs.two_streams ? 2 : 0) + (mcs.stbc ? 1 : 0);
    }

    void append_body(FrameLayout& layout, const Header& header) const
    {
        Field field = data_field(Role::body, 0, {});
        field.samples = body(header.mcs)->layout(header).samples();
        // The legacy fields' FFT window lies early in their guard, and earlier still for their
        // shift.
        field.slack = header.mcs.short_guard ? 2 * cyclic_shift : cyclic_shift;
        // A fast clock draws the body out: the standard allows 50 ppm between two radios.
        field.slack += field.samples / 10'000 + static_cast<int>(interpolation_reach);
        field.cyclic_shift = cyclic_shift;
        layout.append(field);
    }

    /// It lasts as long as L-SIG says, with its second STF where a body would begin.
    void append_unread(FrameLayout& layout, const Header& header) const
    {
        Field field = data_field(Role::gap, 0, {});
        field.samples = 2 * symbol_samples();
        layout.append(field);
        field.role = Role::body;
        field.samples = std::max(header.notes.announced / 3 - 1, 0) * symbol_samples();
        layout.append(field);
    }

    /// As 802.11ax and its successors do.
    bool repeats_signal(const Field& field, const Header& earlier, const Rows& symbols,
                        const Rows& precision) const
    {
        const Bits coded = convolve(header_bits(d_opening.last(), earlier));
        const int step = field.first_step;
        float agreeing = 0;
        float all = 0;
        for (int bit = 0; bit < data_subcarriers; ++bit) {
            const int subcarrier =
                field.plan->data(step)[interleaved(bit, 1, data_subcarriers, interleaver_columns)];
            const float llr = symbols.re_row(step)[subcarrier] * precision.re_row(step)[subcarrier];
            agreeing += std::max(coded[bit] ? llr : -llr, 0.0F);
            all += std::abs(llr);
        }
        return agreeing > repeated_share * all &&
               flatness(field, step, symbols, precision) > -clearly_turned_flatness;
    }

    Field coded_field(Role role, Mcs mcs, int bits) const
    {
        const int steps = divide_up(bits, bits_per_symbol(mcs));
        return data_field(role, steps, {mcs, bits, steps * bits_per_symbol(mcs)});
    }

    std::array<FormatPointer, 12> d_bodies; ///< by amendment, guard and streams
};

} // namespace

FormatPointer make_ieee80211_format(const LinkConfig& link, int user)
{
    validate_ltf_link(link);
    return std::make_shared<WifiFormat>(link, user);
}

} // namespace gr::kofdm
