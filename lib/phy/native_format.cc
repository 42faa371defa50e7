// The native frame, as docs/native-frame.md specifies it.
#include "dsp/constellation.h"
#include "dsp/convolutional_code.h"
#include "dsp/require.h"
#include "phy/bits.h"
#include "phy/frame_format.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::kofdm::phy {
namespace {

constexpr unsigned version = 1;
constexpr int field_bits = 36;
constexpr int check_bits = 16;
constexpr int header_length = field_bits + check_bits + dsp::tail_bits;
constexpr int least_header_cells = 144;
constexpr Mcs header_mcs{Modulation::bpsk, CodeRate::half};

constexpr std::uint32_t training_seed = 0x6b6f6664;
constexpr std::uint32_t interleaver_seed = 0x9e3779b9;
constexpr std::uint32_t copy_seed = 0x636f7079;
constexpr std::uint32_t pilot_seed = 0x70696c00;
constexpr std::uint32_t scrambler_seed = 0x5a170000;

/// A stride that visits all of `count` places, and spreads any run of visits evenly.
int golden_stride(int count)
{
    int stride = divide_up(382 * count, 1000);
    while (std::gcd(stride, count) != 1) {
        ++stride;
    }
    return stride;
}

unsigned header_check(std::span<const std::uint8_t> bits)
{
    Bits fields(bits.begin(), bits.begin() + field_bits);
    fields.resize(round_up(field_bits, 8));
    return crc32(pack(fields)) & 0xffffU;
}

void scramble(Bytes& bytes, int sequence)
{
    Xorshift generator(scrambler_seed + sequence);
    for (auto& byte : bytes) {
        byte ^= generator.next() >> 24U;
    }
}

void split_off_copies(Section& section, std::size_t coded_bits)
{
    Xorshift generator(copy_seed);
    for (const auto& place : std::span(section.places).subspan(coded_bits)) {
        section.copies.push_back({place, generator.sign() < 0});
    }
    section.places.resize(coded_bits);
}

class NativeFormat final : public FrameFormat {
public:
    NativeFormat(const LinkConfig& link, int user) : FrameFormat(link, user)
    {
        make_training();
        const PilotPattern& pilots = link.pilots;
        require_range("pilots.count", pilots.count, 0, tones() - 1);
        require_range("pilots.first_count", pilots.first_count, 0, tones());
        require_range("pilots.stagger", pilots.stagger, 1, 16);
        add_comb(comb_tones(pilots.first_count, 0));
        for (int phase = 0; phase < pilots.stagger; ++phase) {
            add_comb(comb_tones(pilots.count, phase));
        }
        make_header_section();
    }

    double offset_range() const override { return 4.4; }

    void check(Mcs mcs) const override
    {
        require(mcs.rate != CodeRate::uncoded && mcs.modulation != Modulation::psk8,
                "the native frame has no mcs ", name_of(mcs),
                ": it has bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or 3/4");
    }

    Section payload_section(const Header& header) const override
    {
        const int bits = 8 * header.length + dsp::tail_bits;
        Section section{
            header.mcs, d_header_section.end_step(), payload_steps(header), bits, bits, {}, {}};
        const auto kept = dsp::kept_positions(header.mcs.rate, bits);
        const int depth = dsp::Constellation(header.mcs.modulation).bits();
        const int width = tones() - link().pilots.count;
        const int columns = depth * width;
        const int rows = section.steps * code().symbols();
        const int stride = golden_stride(width);

        // Neighbours in the code get distant tones, by design, and unrelated times, by chance.
        Xorshift generator(interleaver_seed);
        section.places.resize(static_cast<std::size_t>(rows) * columns);
        for (int column = 0; column < columns; ++column) {
            const int index = column * stride % width;
            const int bit = (column / width + column % width) % depth;
            auto row = static_cast<int>(generator.next() % rows);
            for (int k = column; k < rows * columns; k += columns) {
                section.places[k] = {cell(section, depth, row, index, bit), kept[k % kept.size()]};
                row = row + 1 == rows ? 0 : row + 1;
            }
        }
        split_off_copies(section, kept.size());
        return section;
    }

    Bits header_bits(const Header& header) const override
    {
        Bits bits;
        append_bits(bits, version, 4);
        append_bits(bits, static_cast<unsigned>(header.mcs.modulation), 2);
        append_bits(bits, static_cast<unsigned>(header.mcs.rate), 2);
        append_bits(bits, header.length, 12);
        append_bits(bits, header.sequence, 16);
        append_bits(bits, header_check(bits), check_bits + dsp::tail_bits);
        return bits;
    }

    std::optional<Header> parse_header(std::span<const std::uint8_t> bits) const override
    {
        const unsigned rate = read_bits(bits, 6, 2);
        const auto length = static_cast<int>(read_bits(bits, 8, 12));
        if (read_bits(bits, field_bits, check_bits) != header_check(bits) ||
            read_bits(bits, 0, 4) != version || rate > 2 || length <= checksum_bytes) {
            return std::nullopt;
        }
        return Header{{static_cast<Modulation>(read_bits(bits, 4, 2)), static_cast<CodeRate>(rate)},
                      length,
                      static_cast<int>(read_bits(bits, 20, 16))};
    }

    Bits payload_bits(const Header& header, std::span<const std::uint8_t> payload) const override
    {
        Bytes bytes = with_checksum(payload);
        scramble(bytes, header.sequence);
        Bits bits = unpack(bytes);
        append_bits(bits, 0, dsp::tail_bits);
        return bits;
    }

    std::optional<Bytes> parse_payload(const Header& header,
                                       std::span<const std::uint8_t> bits) const override
    {
        Bytes bytes = pack(bits);
        scramble(bytes, header.sequence);
        return strip_checksum(bytes) ? std::optional(std::move(bytes)) : std::nullopt;
    }

private:
    Sample pilot_value(int row, int /*pilot*/, int tone) const override
    {
        // Pilots that stay the same let the padded block's filter be computed once.
        return polarity(has_known_guard() ? tone : 11 * row + tone);
    }

    int payload_steps(const Header& header) const override
    {
        const int bits = 8 * header.length + dsp::tail_bits;
        const int kept = bits + divide_up(bits, static_cast<int>(header.mcs.rate) + 1);
        return divide_up(kept, dsp::Constellation(header.mcs.modulation).bits() * code().symbols() *
                                   (tones() - link().pilots.count));
    }

    void make_training()
    {
        // Every carrier draws its values, so that a band's training does not depend on the others.
        Xorshift generator(training_seed);
        d_short_training.assign(code().antennas(), Samples(tones()));
        int short_tones = 0;
        for (int carrier = -fft_size() / 2, tone = 0; tone < tones(); ++carrier) {
            const float sign = generator.sign();
            std::array<Sample, max_antennas> corners;
            for (auto& corner : corners) {
                corner.real(generator.sign());
                corner.imag(generator.sign());
            }
            if (carrier != carriers()[tone]) {
                continue;
            }
            d_long_training.push_back(sign);
            // Carriers ±4 stay empty, so that DC can be measured at any offset within range.
            if (carrier % 4 == 0 && std::abs(carrier) > 4) {
                ++short_tones;
                for (int antenna = 0; antenna < code().antennas(); ++antenna) {
                    d_short_training[antenna][tone] = corners[antenna];
                }
            }
            ++tone;
        }
        require(short_tones >= 2,
                "a band needs two carriers that are multiples of 4, other than ±4");
        const auto scale =
            static_cast<float>(std::sqrt(0.5 * tones() / short_tones / code().antennas()));
        for (auto& training : d_short_training) {
            for (auto& value : training) {
                value *= scale;
            }
        }
    }

    std::vector<int> comb_tones(int count, int phase) const
    {
        if (link().pilots.random) {
            return random_tones(count, phase);
        }
        const int stagger = link().pilots.stagger;
        std::vector<int> pilots(count);
        for (int pilot = 0; pilot < count; ++pilot) {
            pilots[pilot] = (2 * (pilot * stagger + phase) + 1) * tones() / (2 * count * stagger);
        }
        return pilots;
    }

    std::vector<int> random_tones(int count, int phase) const
    {
        Xorshift generator(pilot_seed + phase);
        std::vector<int> order(tones());
        std::iota(order.begin(), order.end(), 0);
        for (int pilot = 0; pilot < count; ++pilot) {
            std::swap(order[pilot], order[pilot + generator.next() % (tones() - pilot)]);
        }
        order.resize(count);
        return order;
    }

    void make_header_section()
    {
        Section& section = d_header_section;
        section = {header_mcs, training_steps(), 0, header_length, header_length, {}, {}};
        std::vector<int> cells;
        for (; count_of(cells) < least_header_cells; ++section.steps) {
            for (int symbol = 0; symbol < code().symbols(); ++symbol) {
                for (int index = 0; index < count_of(data_tones(section.end_step())); ++index) {
                    cells.push_back(
                        cell(section, 1, section.steps * code().symbols() + symbol, index, 0));
                }
            }
        }
        const int stride = golden_stride(count_of(cells));
        for (int k = 0; k < count_of(cells); ++k) {
            section.places.push_back({cells[static_cast<std::size_t>(k) * stride % cells.size()],
                                      k % (2 * header_length)});
        }
        split_off_copies(section, 2 * header_length);
    }
};

} // namespace

FormatPointer make_native_format(const LinkConfig& link, int user)
{
    return std::make_shared<NativeFormat>(link, user);
}

} // namespace gr::kofdm::phy
