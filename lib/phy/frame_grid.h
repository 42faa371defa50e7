#pragma once

#include "dsp/grid.h"
#include "phy/frame_format.h"

namespace gr::kofdm::phy {

/// A window of a frame's received tones, with what is known among them.
class FrameGrid {
public:
    FrameGrid(FormatPointer format, int antennas, bool with_prefix);

    /// Makes the header's symbols known, or unknown again.
    void set_header(const std::optional<Header>& header);

    /// Takes each antenna's demodulated rows of `steps` steps, times `tone_factors`.
    void load(std::span<const Sample* const> rows, int first_step, int steps,
              const dsp::Rows& tone_factors);

    /// Takes out a carrier offset, in cycles a sample.
    void derotate(double frequency);

    const FrameFormat& format() const { return *d_format; }
    const dsp::Grid& view() const { return d_view; }
    int first_step() const { return d_first_step; }
    int steps() const { return d_view.steps(); }

    // Below, steps are counted within the window.
    std::span<const int> known_tones(int step) const { return d_window_tones[step]; }

    /// Of a known codeword's first symbol, which no format leaves empty unless all are.
    float known_energy(int step, int tone) const
    {
        return std::norm(d_known.at(step * d_view.code->symbols(), tone));
    }

    /// The least-squares channel, [step][link]; 0 where the tone carries data.
    const dsp::Rows& pilot_channel() const { return d_pilot_channel; }

    /// The noise in `pilot_channel` at the mean pilot, over that of a received tone.
    float pilot_noise_gain() const;

    /// Of the received tones.
    float mean_power() const;

private:
    void load_known(int step);
    void estimate_at_codewords(int step);

    FormatPointer d_format;
    int d_kept; ///< samples after each row of tones
    int d_first_step = 0;
    int d_known_steps = 0; ///< at the frame's start, which hold no unknown data
    Samples d_known_rows;  ///< of those steps
    std::vector<std::vector<int>> d_known_tones; ///< of those steps, without the empty ones
    Samples d_row;
    Samples d_symbol_turns, d_step_turns;
    int d_last_step = 0; ///< of the frame
    int d_spare_tones = 0;
    std::vector<std::span<const int>> d_window_tones; ///< the known ones of each step
    dsp::Grid d_view;
    dsp::Matrix<float> d_received, d_known, d_unknown, d_samples, d_pilot_channel;
};

} // namespace gr::kofdm::phy
