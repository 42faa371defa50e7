#include "transmitter/frame_builder.h"

#include "fec/scrambler.h"
#include "modem/pulse.h"
#include "numeric/sample_kernels.h"

#include <cmath>

namespace gr::kofdm {

void FrameEncoder::append_symbols(const Field& field, std::span<const std::uint8_t> bits,
                                  Samples& symbols)
{
    const Constellation constellation = field.coding.constellation();
    const std::ptrdiff_t columns = padded_size(d_format->subcarriers());
    const int per_step = field.space_time_code->symbols();
    ChannelCode& code = d_codes[field.coding.code()];
    code.begin(field.coding.ldpc);
    Bits coded = code.encode(bits);
    const BitMap& map = d_interleavers.of(*d_format, field);
    // Equal bits would make a peak.
    const Bits filling = scrambler_sequence(1, count_of(map.cells) - field.coding.coded_bits());
    coded.insert(coded.end(), filling.begin(), filling.end());
    Bits cells(columns * constellation.bits() * per_step * field.steps);
    map.scatter(coded, cells);
    for (int row = 0; row < field.steps * per_step; ++row) {
        const std::uint8_t* first = &cells[columns * constellation.bits() * row];
        for (const int subcarrier : field.plan_at(field.first_step + row / per_step).data()) {
            symbols.push_back(constellation.map(first + subcarrier, columns));
        }
    }
    symbols.resize(symbols.size() - field.coding.spare_subcarriers);
}

Samples FrameEncoder::encode(const FrameLayout& layout, int fields, const Header& header,
                             std::span<const std::uint8_t> payload)
{
    Samples symbols;
    for (const Field& field : std::span(layout.fields).first(fields)) {
        if (field.role == Role::header) {
            append_symbols(field, d_format->header_bits(field, header), symbols);
        } else if (field.role == Role::payload) {
            append_symbols(field, d_format->payload_bits(field, header, payload), symbols);
        }
    }
    return symbols;
}

Samples insert_pilots(const FrameFormat& format, const FrameLayout& layout,
                      std::span<const Sample> data)
{
    Samples rows;
    rows.reserve(data.size() + 4 * static_cast<std::size_t>(format.subcarriers()));
    auto next = data.begin();
    for (int step = 0; next != data.end() || layout.field_at(step).role == Role::training; ++step) {
        const Field& field = layout.field_at(step);
        for (int symbol = 0; symbol < field.space_time_code->symbols(); ++symbol) {
            rows.resize(rows.size() + format.subcarriers());
            Sample* row = &rows[rows.size() - format.subcarriers()];
            field.plan_at(step).write_pilots(symbol, row);
            for (const int subcarrier : field.plan_at(step).data()) {
                row[subcarrier] = next == data.end() ? Sample{} : *next++;
            }
        }
    }
    return rows;
}

std::vector<Samples> spread_over_antennas(const FrameFormat& format, const FrameLayout& layout,
                                          std::span<const Sample> rows)
{
    const SpaceTimeCode& code = format.code();
    auto antennas = code.encode(rows, format.subcarriers());
    for (int symbol = 0; symbol < count_of(antennas[0]) / format.subcarriers(); ++symbol) {
        const auto [step, slot] = std::div(symbol, code.slots());
        const PlanStep now = layout.field_at(step).plan_at(step);
        const auto pilots = now.plan->uncoded_pilots();
        for (int pilot = 0; pilot < count_of(pilots); ++pilot) {
            for (int antenna = 0; antenna < code.antennas(); ++antenna) {
                antennas[antenna][symbol * format.subcarriers() + pilots[pilot]] =
                    now.uncoded_pilot(code, slot, antenna, pilot);
            }
        }
    }
    return antennas;
}

FrameModulator::FrameModulator(FormatPointer format)
    : d_format(std::move(format)), d_modulator(*d_format)
{
}

Samples FrameModulator::modulate(const FrameLayout& layout, std::span<const Sample> rows,
                                 int antenna, int shift)
{
    const float amplitude = d_format->amplitude();
    if (d_format->is_single_carrier()) {
        Samples symbols = layout.fields[0].periodic[antenna];
        const Samples rest = in_time_order(rows, d_format->code().slots(), d_format->subcarriers());
        symbols.insert(symbols.end(), rest.begin(), rest.end());
        return shape_pulses(symbols, amplitude);
    }
    const int size = d_format->fft_size();
    Samples frame(layout.samples());
    for (const Field& field : layout.fields) {
        if (field.role == Role::stf) {
            d_modulator.modulate(field.periodic[antenna], amplitude,
                                 std::span(frame).subspan(field.first_sample, field.samples), 0,
                                 shift);
        }
        const auto guard = field.timing.ksp_guard;
        const auto write_guard = [&](int first) {
            std::transform(guard.begin(), guard.end(), frame.begin() + first,
                           [amplitude](Sample value) { return amplitude * value; });
        };
        for (int step = field.first_step; step < field.end_step(); ++step) {
            const int prefix = field.prefix(step);
            const int repeats = field.timing_at(step).repeats;
            for (int slot = 0;
                 slot < field.space_time_code->slots() && field.has_symbol(step, slot); ++slot) {
                const int first = field.symbol_start(step, slot) - prefix;
                auto row = rows.first(d_format->subcarriers());
                if (field.is_turned(step)) {
                    d_turned.assign(row.begin(), row.end());
                    field.turn_data(step, d_turned.data(), {0, 1});
                    row = d_turned;
                }
                d_modulator.modulate(row, amplitude * std::sqrt(static_cast<float>(repeats)),
                                     std::span(frame).subspan(first, prefix + size / repeats),
                                     prefix, shift);
                write_guard(first);
                rows = rows.subspan(d_format->subcarriers());
            }
        }
        write_guard(field.end_sample());
    }
    return frame;
}

void FrameModulator::fill_gap(const FrameLayout& layout, Samples symbol, int antenna,
                              Samples& frame)
{
    const Field& gap = layout.first(Role::gap);
    const SpaceTimeCode& code = d_format->code();
    if (antenna == 1) {
        multiply(symbol, code.turns().data(), symbol.data());
    }
    d_modulator.modulate(
        symbol, d_format->amplitude() / std::sqrt(static_cast<float>(code.antennas())),
        std::span(frame).subspan(gap.first_sample, gap.samples), gap.timing.prefix);
}

void limit_peaks(const FrameFormat& format, std::span<Sample> samples)
{
    constexpr float ceiling = 0.999F; // Rounding must not reach 1, where a HackRF wraps around.
    if (format.opening().last().coding.code() == CodeKind::uncoded) {
        float peak = ceiling * ceiling;
        for (const Sample sample : samples) {
            peak = std::max(peak, std::norm(sample));
        }
        derotate(samples, 0, ceiling / std::sqrt(peak), 0, samples.data());
        return;
    }
    for (auto& sample : samples) {
        if (std::norm(sample) > ceiling * ceiling) {
            sample *= ceiling / std::abs(sample);
        }
    }
}

} // namespace gr::kofdm
