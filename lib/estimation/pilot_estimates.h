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

    std::span<const int> training_gaps;
    std::vector<int> midambles; ///< the steps that repeat the training
    double step_share = 1; ///< of the mean step in an ordinary one, as midambles may be shorter

    int steps() const { return grid.steps(); }

    /// Of a known codeword, at each antenna pair.
    float known_energy(int step, int subcarrier) const
    {
        float energy = 0;
        for (int symbol = 0; symbol < grid.code->symbols(); ++symbol) {
            energy += std::norm(grid.known.at(step * grid.code->symbols() + symbol, subcarrier));
        }
        return grid.code->gain() * energy;
    }

    /// Of the first codeword of a step that is not empty. With several antennas, all have the same.
    float usual_energy(int step) const
    {
        for (int subcarrier = 0; subcarrier < grid.columns(); ++subcarrier) {
            if (const float energy = known_energy(step, subcarrier); energy > 0) {
                return energy;
            }
        }
        return 1;
    }
};

} // namespace gr::kofdm
