#include "phy/frame_grid.h"

#include "dsp/sample_kernels.h"
#include "dsp/smoother.h"
#include "phy/frame_builder.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm::phy {

using dsp::Field;

FrameGrid::FrameGrid(FormatPointer format, int antennas, bool with_prefix)
    : d_format(std::move(format)), d_kept(d_format->kept_samples(with_prefix)),
      d_row(d_format->tones())
{
    d_view.code = &d_format->code();
    d_view.antennas = antennas;
}

void FrameGrid::set_header(const std::optional<Header>& header)
{
    Samples symbols;
    if (header) {
        append_symbols(*d_format, d_format->header_section(), d_format->header_bits(*header),
                       symbols);
    }
    d_known_rows = insert_pilots(*d_format, symbols);
    d_known_steps = count_of(d_known_rows) / (d_format->tones() * d_format->code().symbols());
    d_known_tones.resize(std::max(count_of(d_known_tones), d_known_steps));
    for (int step = 0; step < d_known_steps; ++step) {
        const Sample* row = &d_known_rows[step * d_format->code().symbols() * d_row.size()];
        d_known_tones[step].clear();
        for (int tone = 0; tone < d_format->tones(); ++tone) {
            if (row[tone] != Sample{}) {
                d_known_tones[step].push_back(tone);
            }
        }
    }
    d_last_step = header ? d_format->frame_steps(*header) - 1 : 0;
    d_spare_tones = header ? d_format->spare_tones(*header) : 0;
}

void FrameGrid::load(std::span<const Sample* const> rows, int first_step, int steps,
                     const dsp::Rows& tone_factors)
{
    const int tones = d_format->tones();
    const int columns = dsp::padded_tones(tones);
    const int antennas = d_view.antennas;
    d_first_step = first_step;
    d_received.reset(steps * d_view.code->slots() * antennas, columns, Field::complex);
    d_known.reset(steps * d_view.code->symbols(), columns, Field::complex);
    d_unknown.reset(steps, columns, Field::real);
    d_samples.reset(d_kept > 0 ? d_received.rows : 0, dsp::padded_tones(d_kept), Field::complex);
    d_pilot_channel.reshape(steps * d_view.links(), columns, Field::complex);
    d_view = {d_view.code, antennas, d_received, d_known, d_unknown, d_samples};

    for (int row = 0; row < d_received.rows; ++row) {
        const Sample* in =
            rows[row % antennas] + static_cast<std::ptrdiff_t>(row / antennas) * (tones + d_kept);
        float* re = d_received.re_row(row);
        float* im = d_received.im_row(row);
        for (int tone = 0; tone < tones; ++tone) {
            re[tone] = in[tone].real();
            im[tone] = in[tone].imag();
        }
        for (int n = 0; n < d_kept; ++n) {
            d_samples.set(row, n, in[tones + n]);
        }
    }
    dsp::rotate_tones(d_received, d_received, tone_factors);
    d_window_tones.resize(steps);
    for (int step = 0; step < steps; ++step) {
        load_known(step);
    }
    if (d_view.code->antennas() == 1) {
        dsp::divide_groups(d_pilot_channel, d_received, d_known);
        return;
    }
    dsp::Algebra<float>::clear(d_pilot_channel);
    for (int step = 0; step < steps; ++step) {
        estimate_at_codewords(step);
    }
}

void FrameGrid::load_known(int step)
{
    const int frame_step = d_first_step + step;
    const int symbols = d_view.code->symbols();
    const std::span<const int> known = d_window_tones[step] =
        frame_step < d_known_steps ? d_known_tones[frame_step] : d_format->pilot_tones(frame_step);
    if (frame_step >= d_known_steps) {
        float* unknown = d_unknown.re_row(step);
        std::fill_n(unknown, d_format->tones(), 1.0F);
        const auto spare =
            d_format->data_tones(frame_step).last(frame_step == d_last_step ? d_spare_tones : 0);
        for (const auto others : {known, d_format->idle_tones(frame_step), spare}) {
            for (const int tone : others) {
                unknown[tone] = 0;
            }
        }
    }
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const Sample* row = d_row.data();
        if (frame_step < d_known_steps) {
            row = &d_known_rows[(frame_step * symbols + symbol) * d_row.size()];
        } else {
            d_format->write_known(frame_step, symbol, d_row.data());
        }
        for (const int tone : known) {
            d_known.set(step * symbols + symbol, tone, row[tone]);
        }
    }
}

/// Xᴴ Y / Xᴴ X. With several antennas, every known codeword has the energy of the pilots.
void FrameGrid::estimate_at_codewords(int step)
{
    const dsp::Grid now = d_view.step(step);
    const dsp::Rows channel = d_pilot_channel.group(step, d_view.links());
    const auto known = known_tones(step);
    for (const auto& term : now.code->terms()) {
        const float* parts =
            term.part % 2 ? now.known.im_row(term.part / 2) : now.known.re_row(term.part / 2);
        const Sample factor = std::conj(term.value) * pilot_noise_gain();
        for (int antenna = 0; antenna < now.antennas; ++antenna) {
            const int link = antenna * now.code->antennas() + term.antenna;
            for (const int tone : known) {
                if (parts[tone] != 0) {
                    const Sample received =
                        now.received.at(term.slot * now.antennas + antenna, tone);
                    channel.set(link, tone,
                                channel.at(link, tone) + parts[tone] * factor * received);
                }
            }
        }
    }
}

void FrameGrid::derotate(double frequency)
{
    const int slots = d_view.code->slots();
    const double middle = d_format->fft_size() / 2.0;
    const auto turn_at = [&](int symbol) {
        return phasor(-frequency *
                      (d_format->symbol_start(d_first_step * slots + symbol) + middle));
    };
    const Complex advance = phasor(-frequency * d_format->symbol_samples());
    d_symbol_turns.clear();
    d_step_turns.clear();
    Complex turn;
    for (int symbol = 0; symbol < steps() * slots; ++symbol) {
        const bool evenly_spaced = symbol > d_format->training_steps() * slots;
        turn = evenly_spaced ? turn * advance : turn_at(symbol);
        d_symbol_turns.emplace_back(turn);
        if (symbol % slots == slots / 2) {
            d_step_turns.emplace_back(turn);
        }
    }
    dsp::rotate_groups(d_received, d_received, d_symbol_turns);
    dsp::rotate_groups(d_pilot_channel, d_pilot_channel, d_step_turns);
    // The offset that is left turns too little within one symbol to matter.
    dsp::rotate_groups(d_samples, d_samples, d_symbol_turns);
}

float FrameGrid::pilot_noise_gain() const
{
    return 1 / (d_view.code->gain() * static_cast<float>(d_view.code->symbols()) *
                d_format->pilot_energy());
}

float FrameGrid::mean_power() const
{
    std::vector<float> squares(d_received.columns);
    dsp::Algebra<float>::dot_columns(squares.data(), d_received, d_received);
    return std::accumulate(squares.begin(), squares.end(), 0.0F) /
           static_cast<float>(d_received.rows * d_format->tones());
}

} // namespace gr::kofdm::phy
