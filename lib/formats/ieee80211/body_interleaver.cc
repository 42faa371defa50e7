#include "formats/ieee80211/body_interleaver.h"

#include "formats/ieee80211/symbols.h"

namespace gr::kofdm {
namespace {

/// Of one coded bit, counted from its OFDM symbol's first cell.
struct Place {
    int cell = 0;
    int copy = 0; ///< with dual carrier modulation
    bool is_inverted = false;
};

std::vector<Place> places_in_symbol(const BodyShape& shape, std::span<const int> data, Mcs mcs)
{
    const int depth = bits_of(mcs.modulation);
    const int axis_bits = std::max(depth / 2, 1);
    const int streams = mcs.two_streams ? 2 : 1;
    const int copies = mcs.dcm ? 2 : 1;
    const int points = count_of(data) / copies;
    const int columns = mcs.dcm ? shape.dcm_columns : shape.columns;
    const int count = depth * points;
    const int row = padded_size(count_of(shape.band));
    std::vector<Place> places(static_cast<std::size_t>(streams) * count);
    for (int k = 0; k < streams * count; ++k) {
        const int stream = k / axis_bits % streams;
        int place = k / (axis_bits * streams) * axis_bits + k % axis_bits;
        if (!mcs.ldpc) {
            const int rotation = shape.rotation / copies * depth * stream;
            place = (interleaved(place, depth, points, columns) + count - rotation) % count;
        }
        const auto [point, bit] = std::div(place, depth);
        const int mapped = mcs.ldpc && mcs.amendment != Amendment::ht
                               ? interleaved(point, 1, points, columns)
                               : point;
        places[k].cell = (stream * depth + bit) * row + data[mapped];
        if (mcs.dcm) {
            // BPSK's copies alternate in sign, QPSK's are conjugates, and 16-QAM's swap the bits of
            // each axis.
            places[k].copy =
                (stream * depth + (depth == 4 ? bit ^ 1 : bit)) * row + data[points + mapped];
            places[k].is_inverted = depth == 1 ? (point + points) % 2 == 1 : depth == 2 && bit == 1;
        }
    }
    return places;
}

} // namespace

BitMap interleave_body(const BodyShape& shape, std::span<const int> data, const Field& field)
{
    const Coding& coding = field.coding;
    const Mcs mcs = coding.mcs;
    const SpaceTimeCode& code = *field.space_time_code;
    const std::vector<Place> places = places_in_symbol(shape, data, mcs);
    const int symbol_cells =
        code.symbols() / code.slots() * bits_of(mcs.modulation) * padded_size(count_of(shape.band));
    // The convolutional code leaves over the last of an odd number of bits.
    const int whole = count_of(places) - (mcs.ldpc ? 0 : count_of(places) % 2);
    const int whole_symbols = coding.symbols - (coding.last_symbol_bits == 0 ? 0
                                                : mcs.stbc                   ? 2
                                                                             : 1);

    const std::vector<int> sent = coding.sent_positions();
    BitMap map(coding.coded_bits());
    auto next = sent.begin();
    for (int symbol = 0, step = field.first_step; symbol < coding.symbols; ++symbol) {
        const int slot = symbol % code.slots();
        step += symbol > 0 && slot == 0 ? 1 : 0;
        step += field.is_midamble(step) ? 1 : 0;
        const int first_cell = ((step - field.first_step) * code.slots() + slot) * symbol_cells;
        const auto end =
            next + std::min<std::ptrdiff_t>(
                       symbol < whole_symbols ? whole : coding.last_symbol_bits, sent.end() - next);
        for (const Place& place : places) {
            const int coded = next < end ? *next++ : map.add_filling_bit();
            map.place(coded, first_cell + place.cell);
            if (mcs.dcm) {
                map.copies.push_back({first_cell + place.copy, coded, place.is_inverted});
            }
        }
    }
    return map;
}

} // namespace gr::kofdm
