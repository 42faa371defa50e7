#pragma once

#include "modem/grid.h"

namespace gr::kofdm {

/// The least-squares (LS) channel at the known subcarriers of a window: training, pilots, and the
/// header once it is read. Steps are counted within the window.
struct PilotEstimates {
    Grid grid;
    Rows channel;                            ///< [step][link]; 0 where the subcarrier carries data
    std::vector<std::span<const int>> known; ///< each step's known subcarriers
    /// Those of them whose estimates may be compared with other steps', from the first such step.
    std::vector<std::span<const int>> comparable;
    int first_comparable_step = 0;
    int training_steps = 0; ///< at the frame's start
    int period = 1;         ///< the steps after which pilots return
    float noise_gain = 1;   ///< the noise in `channel` at the mean pilot, over that in the grid

    int steps() const { return grid.steps(); }

    /// Of a known codeword's first symbol, which no format leaves empty unless all are.
    float known_energy(int step, int subcarrier) const
    {
        return std::norm(grid.known.at(step * grid.code->symbols(), subcarrier));
    }
};

} // namespace gr::kofdm
