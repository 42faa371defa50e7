#include "formats/ieee80211/he_opening.h"

#include "formats/ieee80211/he_signal.h"
#include "formats/ieee80211/legacy_signal.h"

namespace gr::kofdm {
namespace {

constexpr int signal_subcarriers = 52;
constexpr int signal_columns = 13;

/// The LTF leaves them empty, and L-SIG trains them.
constexpr std::array outer_subcarriers{-28, -27, 27, 28};

LinkConfig opening_link(double sample_rate)
{
    LinkConfig link;
    link.sample_rate = sample_rate;
    link.bands = {mirrored_band(1, 28)};
    return link;
}

/// Whether most subcarriers repeat in the second symbol. A tone alone makes the samples repeat, so
/// none counts for more than a clear one.
bool is_doubled(const Field& field, const Rows& symbols, const Rows& precision)
{
    // Other data give 0 ± 0.15, and a copy at −3 dB about 0.7.
    constexpr float least_agreement = 0.45F;
    float agreement = 0;
    float all = 0;
    for (const int subcarrier : field.plan->data(field.first_step)) {
        const auto vote = [&](int step) {
            return std::clamp(symbols.re_row(step)[subcarrier] * precision.re_row(step)[subcarrier],
                              -1.0F, 1.0F);
        };
        const float product = vote(field.first_step) * vote(field.first_step + 1);
        agreement += product;
        all += std::abs(product);
    }
    return agreement > least_agreement * all;
}

class HeOpening final : public FrameFormat {
public:
    HeOpening(double sample_rate, Mcs mcs)
        : FrameFormat(opening_link(sample_rate), 0), d_copies(mcs.extended_range ? 2 : 1)
    {
        d_is_occasional = true;
        d_training_gaps = places_in(band(), outer_subcarriers);
        const float gain = training_gain(mcs);
        Samples stf;
        std::vector<float> ltf;
        for (const int fft_index : band()) {
            stf.push_back(gain * stf_value(fft_index, subcarriers() - count_of(outer_subcarriers)));
            ltf.push_back(std::abs(fft_index) > 26 ? 0 : gain * ltf_value(fft_index));
        }
        add_stf_and_ltf({stf}, ltf);

        SubcarrierPlan& length_plan = make_plan([gain](int row, int pilot, int) {
            const bool is_outer = pilot < 2 || pilot >= 6;
            return !is_outer ? legacy_pilot(row, pilot - 2) : pilot == 7 ? gain : -gain;
        });
        SubcarrierPlan& signal_plan =
            make_plan([](int row, int pilot, int) { return legacy_pilot(row, pilot); });
        for (int step = 0; step < 2; ++step) {
            length_plan.add_step(places_in(band(), std::array{-28, -27, -21, -7, 7, 21, 27, 28}));
            signal_plan.add_step(places_in(band(), std::array{-21, -7, 7, 21}));
        }
        Field length =
            data_field(Role::header, 2, {signal_mcs, legacy_signal_bits, legacy_signal_bits});
        length.plan = &length_plan;
        d_opening.append(length);
    }

    void check(Mcs /*mcs*/) const override {}

    void extend(FrameLayout& layout, const Header& header) const override
    {
        layout = d_opening;
        if (header.notes.stage != doubled_signal) {
            Field signal = data_field(Role::header, 2 * d_copies,
                                      {signal_mcs, he_signal_bits, he_signal_bits});
            signal.turned_steps = d_copies == 2 ? 0b10 : 0;
            layout.append(signal);
        }
    }

    /// L-SIG's copy is exact. That of each half of HE-SIG-A is not interleaved.
    BitMap interleaver(const Field& field) const override
    {
        BitMap map(field.coding.coded_bits());
        const bool is_length = field.coding.bits == legacy_signal_bits;
        const int count = is_length ? legacy_data_subcarriers : signal_subcarriers;
        const int copies = is_length ? 2 : d_copies;
        for (int row = 0; row < field.steps; ++row) {
            for (int bit = 0; bit < count; ++bit) {
                const int index = is_length           ? interleaved(bit, 1, count, legacy_columns)
                                  : row % copies == 0 ? interleaved(bit, 1, count, signal_columns)
                                                      : bit;
                map.place(row / copies * count + bit, cell(field, row, index, 0));
            }
        }
        return map;
    }

    Bits header_bits(const Field& field, const Header& header) const override
    {
        return field.coding.bits == legacy_signal_bits
                   ? legacy_signal_of(signal_mcs, header.notes.announced)
                   : noted_signal(header, he_signal_bits);
    }

    /// A frame for several users has the extended range's L-SIG, but turns no symbol of HE-SIG-A.
    std::optional<Header> recognise(const Field& field, const Header& earlier, const Rows& symbols,
                                    const Rows& precision) const override
    {
        if (earlier.notes.stage == doubled_signal && !is_doubled(field, symbols, precision)) {
            return at_stage({}, legacy_signal);
        }
        if (earlier.notes.stage == extended_signal &&
            flatness(field, field.first_step + 1, symbols, precision) < clearly_turned_flatness) {
            return at_stage(earlier, he_signal, earlier.notes.next_stage);
        }
        return std::nullopt;
    }

    std::optional<Header> parse_header(const Field& /*field*/, const Header& earlier,
                                       std::span<const std::uint8_t> bits) const override
    {
        if (earlier.notes.stage != doubled_signal) {
            return parse_he_signal(bits, earlier.notes.announced, d_copies == 2);
        }
        const auto header = parse_legacy_signal(bits);
        if (!header || header->mcs != signal_mcs || header->length % 3 == 0) {
            return std::nullopt;
        }
        return after_doubled_signal(*header, legacy_signal);
    }

    // The payload is the body's.
    Bits payload_bits(const Field& /*field*/, const Header& /*header*/,
                      std::span<const std::uint8_t> /*payload*/) const override
    {
        return {};
    }
    Bytes payload_bytes(const Header& /*header*/,
                        std::span<const std::uint8_t> /*bits*/) const override
    {
        return {};
    }

private:
    int d_copies; ///< of HE-SIG-A
};

} // namespace

FormatPointer make_he_opening(double sample_rate, bool has_extended_range)
{
    return std::make_shared<HeOpening>(sample_rate, Mcs{.extended_range = has_extended_range});
}

} // namespace gr::kofdm
