#pragma once

#include "estimation/pilot_estimates.h"
#include "transmitter/frame_builder.h"

namespace gr::kofdm {

/// A window of a frame's received subcarriers, with what is known among them.
class FrameGrid {
public:
    FrameGrid(const FormatPointer& format, bool with_prefix);

    /// All fields but the last are known: the training, and the headers that gave `header`.
    void begin(const FrameLayout& layout, const Header& header);

    /// Takes each antenna's demodulated rows of `steps` steps, times one row of `factors`.
    void load(std::span<const Sample* const> rows, int first_step, int steps, const Rows& factors);

    /// Leaves a step out of what the pilots measure.
    void distrust_pilots(int step)
    {
        Algebra<float>::clear(d_pilot_channel.group(step, view().links()));
    }

    /// Multiplies by a further row of factors.
    void rotate(const Rows& factors);

    /// Takes out a CFO, in cycles a sample.
    void derotate(double cfo);

    const FrameLayout& layout() const { return d_layout; }
    const Grid& view() const { return d_pilots.grid; }
    const PilotEstimates& pilots() const { return d_pilots; }
    int first_step() const { return d_first_step; }
    int steps() const { return view().steps(); }
    bool is_whole_frame() const { return steps() == d_layout.steps(); }

    /// Of the received subcarriers.
    float mean_power() const;

private:
    void load_known(int step);
    void estimate_at_codewords(int step);
    void take_uncoded_pilots();
    void estimate_at_uncoded_pilots();

    /// What decides where a window's pilots are, and their values.
    struct Pattern {
        const SubcarrierPlan* plan = nullptr;
        int first_step = 0, steps = 0, known_steps = 0, end_step = 0, spare_subcarriers = 0;
        bool operator==(const Pattern&) const = default;
    };

    FormatPointer d_format;
    FrameEncoder d_encoder;
    int d_kept; ///< samples after each row of subcarriers
    FrameLayout d_layout;
    int d_first_step = 0;
    int d_known_steps = 0; ///< at the frame's start, which hold no unknown data
    Samples d_known_rows;  ///< of those steps
    std::vector<std::vector<int>> d_known_subcarriers; ///< of those steps, without the empty ones
    Pattern d_pattern;                                 ///< of the latest window
    Samples d_row;
    Samples d_symbol_turns, d_step_turns;
    PilotEstimates d_pilots;
    Matrix<float> d_received, d_known, d_unknown, d_samples, d_pilot_channel;
    Matrix<float> d_uncoded_samples, d_uncoded_products;
};

} // namespace gr::kofdm
