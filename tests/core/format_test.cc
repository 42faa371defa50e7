// A format that the receiver has never seen is only a description.
#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "receiver/frame_receiver.h"
#include "stream/synchronizer.h"

#include <gtest/gtest.h>

namespace gr::kofdm {
namespace {

LinkConfig plain_link()
{
    LinkConfig link;
    link.bands.emplace_back();
    for (int index = -26; index <= 26; index += index == -1 ? 2 : 1) {
        link.bands[0].push_back(index);
    }
    return link;
}

/// The first header gives the length, and a second one the modulation of an uncoded payload.
class TwoHeaderFormat final : public FrameFormat {
public:
    TwoHeaderFormat() : FrameFormat(plain_link(), 0)
    {
        Samples stf(subcarriers());
        std::vector<float> ltf;
        for (int subcarrier = 0; subcarrier < subcarriers(); ++subcarrier) {
            ltf.push_back(polarity(subcarrier + 20));
            stf[subcarrier] = band()[subcarrier] % 4 == 0 ? 2 * ltf.back() : 0;
        }
        add_stf_and_ltf({stf}, ltf);
        SubcarrierPlan& plan = make_plan([](int row, int, int) { return polarity(row); });
        plan.add_step({5, 19, 32, 46});
        plan.add_step({5, 19, 32, 46});
        d_opening.append(header_field());
    }

    void check(Mcs /*mcs*/) const override {}

    void extend(FrameLayout& layout, const Header& header) const override
    {
        const int bits = 8 * header.length;
        layout.append(is_first(layout.last())
                          ? header_field()
                          : data_field(Role::payload, bits / (48 * bits_of(header.mcs.modulation)),
                                       {header.mcs, bits, bits}));
    }

    BitMap interleaver(const Field& field) const override
    {
        const int depth = bits_of(field.coding.mcs.modulation);
        BitMap map(field.steps * 48 * depth);
        for (int bit = 0; bit < count_of(map.cells); ++bit) {
            map.place(bit, cell(field, bit / depth / 48, bit / depth % 48, bit % depth));
        }
        return map;
    }

    Bits header_bits(const Field& field, const Header& header) const override
    {
        const int value = is_first(field) ? header.length : static_cast<int>(header.mcs.modulation);
        Bits bits;
        append_bits(bits, value, 9);
        append_bits(bits, value ^ 0x155, 9 + tail_bits);
        return bits;
    }

    std::optional<Header> parse_header(const Field& field, const Header& earlier,
                                       std::span<const std::uint8_t> bits) const override
    {
        const auto value = static_cast<int>(read_bits(bits, 0, 9));
        if (read_bits(bits, 9, 9) != (value ^ 0x155U)) {
            return std::nullopt;
        }
        return is_first(field)
                   ? Header{{}, value}
                   : Header{{static_cast<Modulation>(value), CodeRate::uncoded}, earlier.length};
    }

    Bits payload_bits(const Field& /*field*/, const Header& /*header*/,
                      std::span<const std::uint8_t> payload) const override
    {
        return unpack(with_crc(payload));
    }

    Bytes payload_bytes(const Header& /*header*/, std::span<const std::uint8_t> bits) const override
    {
        return pack(bits);
    }

private:
    bool is_first(const Field& header) const { return header.first_step == preamble().steps; }
    Field header_field() const
    {
        return data_field(Role::header, 1, {{Modulation::bpsk, CodeRate::half}, 24, 24});
    }
};

TEST(Format, OneWithTwoHeadersNeedsNoOtherCode)
{
    const auto format = std::make_shared<TwoHeaderFormat>();
    Xorshift generator(1);
    Bytes payload(92);
    std::generate(payload.begin(), payload.end(), [&] { return generator.next() >> 24U; });
    const Header header =
        format->make_header({Modulation::qam16, CodeRate::uncoded}, payload.size(), 0);
    const FrameLayout layout = format->layout(header);
    const Samples symbols = FrameEncoder(format).encode(layout, 5, header, payload);
    const Samples sent =
        FrameModulator(format).modulate(layout, insert_pilots(*format, layout, symbols), 0);
    ASSERT_EQ(sent.size(), 320U + 80 * (2 + 4));

    Synchronizer synchronizer(format, 1);
    for (const Sample& sample : sent) { // So it must wait for each header in turn.
        synchronizer.push(std::array<const void*, 1>{&sample}, 1);
    }
    ASSERT_TRUE(synchronizer.has_whole_frame());
    const auto& found = synchronizer.pending().front();
    std::vector<Samples> samples;
    synchronizer.correct(found, 0, found.length, samples);
    EXPECT_EQ(FrameReceiver(format, {}, 1).receive(found.frame, samples, {}).payloads.at(0),
              payload);
}

} // namespace
} // namespace gr::kofdm
