#include "formats/frame_layout.h"

#include "fec/convolutional_code.h"

#include <numeric>

namespace gr::kofdm {

SymbolTiming SymbolTiming::ordinary(const Numerology& numerology)
{
    return {.prefix = numerology.guard_samples(),
            .later_prefix = numerology.guard_samples(),
            .slot_pitch = numerology.symbol_samples(),
            .step_pitch = numerology.step_samples(),
            .ksp_guard = numerology.ksp_guard().samples};
}

int Coding::coded_bits(int message_bits) const
{
    if (code() == CodeKind::ldpc) {
        return ldpc.coded_bits();
    }
    return code() == CodeKind::convolutional ? 2 * message_bits : message_bits;
}

std::vector<int> Coding::sent_positions() const
{
    if (code() == CodeKind::ldpc) {
        return ldpc.sent_positions();
    }
    if (code() == CodeKind::convolutional) {
        return kept_positions(mcs.rate, padded_bits);
    }
    std::vector<int> positions(padded_bits);
    std::iota(positions.begin(), positions.end(), 0);
    return positions;
}

void Field::turn_data(int step, Sample* row, Sample factor) const
{
    for (const int subcarrier : plan->data(step)) {
        row[subcarrier] *= factor;
    }
}

void BitMap::scatter(std::span<const std::uint8_t> coded, std::span<std::uint8_t> out) const
{
    const auto firsts = std::span(cells).first(std::min(cells.size(), coded.size()));
#pragma GCC unroll 8
    for (std::size_t bit = 0; bit < firsts.size(); ++bit) {
        if (firsts[bit] != unsent) {
            out[firsts[bit]] = coded[bit];
        }
    }
    for (const Copy& copy : copies) {
        if (copy.coded < count_of(coded)) {
            out[copy.cell] = coded[copy.coded] ^ (copy.is_inverted ? 1U : 0U);
        }
    }
}

const Field& FrameLayout::first(Role role) const
{
    return *std::find_if(fields.begin(), fields.end(),
                         [role](const Field& field) { return field.role == role; });
}

const Field& FrameLayout::field_at(int step) const
{
    return *std::find_if(fields.begin(), fields.end() - 1,
                         [step](const Field& field) { return step < field.end_step(); });
}

int FrameLayout::symbol_start(int symbol) const
{
    const auto [step, slot] = std::div(symbol, last().space_time_code->slots());
    return field_at(step).symbol_start(step, slot);
}

int FrameLayout::symbol_repeats(int symbol) const
{
    const int step = symbol / last().space_time_code->slots();
    return field_at(step).timing_at(step).repeats;
}

double FrameLayout::middle_of(int step, int fft_size) const
{
    const Field& field = field_at(step);
    const int last_slot = field.space_time_code->slots() - 1;
    const int window = fft_size / field.timing_at(step).repeats;
    return (field.symbol_start(step, 0) + field.symbol_start(step, last_slot) + window - 1) / 2.0;
}

void FrameLayout::append(Field field)
{
    field.first_sample = fields.empty() ? 0 : last().end_sample();
    field.first_step = fields.empty() ? 0 : last().end_step();
    fields.push_back(field);
}

} // namespace gr::kofdm
