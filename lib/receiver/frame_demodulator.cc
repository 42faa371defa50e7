#include "receiver/frame_demodulator.h"

namespace gr::kofdm {

void FrameDemodulator::demodulate_symbol(const Field& field, const Sample* samples, Sample* row)
{
    const int overlap = count_of(field.timing.ksp_guard);
    d_demodulator.demodulate(samples, row, overlap);
    // What lies beyond the symbol and its own guard belongs to the next.
    const int own = std::min(d_kept.count, d_fft_size + overlap - d_kept.first);
    std::fill(std::copy_n(samples + d_kept.first, own, row + d_subcarriers), row + row_size(),
              Sample{});
}

void FrameDemodulator::demodulate_step(const Field& field, int step, const Sample* samples,
                                       Sample* row)
{
    if (const int repeats = field.timing_at(step).repeats; repeats > 1) {
        d_demodulator.demodulate_shortened(samples, row, repeats);
        return;
    }
    demodulate_symbol(field, samples, row);
    if (field.is_turned(step)) {
        field.turn_data(step, row, {0, -1});
    }
}

void FrameDemodulator::demodulate(const FrameLayout& layout, int steps,
                                  std::span<const Sample> frame, Samples& rows)
{
    const int slots = layout.last().space_time_code->slots();
    rows.resize(static_cast<std::size_t>(steps) * slots * row_size());
    Sample* row = rows.data();
    for (const Field& field : layout.fields) {
        for (int step = field.first_step; step < std::min(field.end_step(), steps); ++step) {
            for (int slot = 0; slot < slots; ++slot, row += row_size()) {
                if (!field.has_symbol(step, slot)) {
                    std::fill_n(row, row_size(), Sample{});
                    continue;
                }
                demodulate_step(field, step, &frame[field.symbol_start(step, slot)], row);
            }
        }
    }
}

} // namespace gr::kofdm
