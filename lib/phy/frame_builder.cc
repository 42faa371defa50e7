#include "phy/frame_builder.h"

#include "dsp/convolutional_code.h"
#include "dsp/require.h"
#include "dsp/smoother.h"
#include "phy/bits.h"

namespace gr::kofdm::phy {

Header make_header(const FrameFormat& format, Mcs mcs, std::size_t payload_bytes,
                   std::uint64_t count)
{
    format.check(mcs);
    require_range("a payload's length in bytes", payload_bytes, 1, max_payload_bytes);
    return {mcs, static_cast<int>(payload_bytes) + checksum_bytes,
            static_cast<int>(count & 0xffffU)};
}

void append_symbols(const FrameFormat& format, const Section& section,
                    std::span<const std::uint8_t> bits, Samples& symbols)
{
    const dsp::Constellation constellation = section.constellation();
    const std::ptrdiff_t columns = dsp::padded_tones(format.tones());
    const int per_step = format.code().symbols();
    const Bits coded = section.is_coded() ? dsp::convolve(bits) : Bits(bits.begin(), bits.end());
    Bits cells(columns * constellation.bits() * per_step * section.steps);
    for (const auto& place : section.places) {
        cells[place.cell] = coded[place.coded];
    }
    for (const auto& [place, is_inverted] : section.copies) {
        cells[place.cell] = coded[place.coded] ^ (is_inverted ? 1U : 0U);
    }
    for (int row = 0; row < section.steps * per_step; ++row) {
        for (const int tone : format.data_tones(section.first_step + row / per_step)) {
            symbols.push_back(
                constellation.map(&cells[columns * constellation.bits() * row + tone], columns));
        }
    }
    symbols.resize(symbols.size() - section.spare_tones);
}

Samples encode_frame(const FrameFormat& format, const Header& header,
                     std::span<const std::uint8_t> payload)
{
    Samples symbols;
    append_symbols(format, format.header_section(), format.header_bits(header), symbols);
    append_symbols(format, format.payload_section(header), format.payload_bits(header, payload),
                   symbols);
    return symbols;
}

Samples insert_pilots(const FrameFormat& format, std::span<const Sample> data)
{
    Samples rows;
    auto next = data.begin();
    for (int step = 0; step < format.training_steps() || next != data.end(); ++step) {
        for (int symbol = 0; symbol < format.code().symbols(); ++symbol) {
            rows.resize(rows.size() + format.tones());
            Sample* row = &rows[rows.size() - format.tones()];
            format.write_known(step, symbol, row);
            if (step >= format.training_steps()) {
                for (const int tone : format.data_tones(step)) {
                    row[tone] = next == data.end() ? Sample{} : *next++;
                }
            }
        }
    }
    return rows;
}

} // namespace gr::kofdm::phy
