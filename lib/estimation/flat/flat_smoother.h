#pragma once

#include "estimation/kalman_estimator.h"

namespace gr::kofdm {

/// The estimator for a single carrier, whose grid has a step's codewords side by side: the channel
/// moves along each row, and on into the next. The smoother starts from the training codewords, and
/// then takes turns with the E-step. A frame is one window.
class FlatSmoother final : public ChannelEstimator {
public:
    struct Task {
        Constellation constellation{Modulation::bpsk};
        int order = 2;
        double doppler = 0; ///< cycles a codeword
        float power = 1;
        float noise = 1;
        float least_noise = 0; ///< if positive, every iteration measures the noise anew
        const CellNoise* cell_noise = nullptr; ///< in place of `noise`
    };

    void begin(const EstimatorConfig& config, const Task& task);
    void start(const Grid& window, const Rows& prior_llrs) override;
    bool can_iterate() const override;
    void iterate(const Rows& prior_llrs) override;
    StepView view(int step) override;
    Rows channel(int step) override { return d_mean.group(step, d_grid.links()); }
    float noise_variance() const override { return d_task.noise; }
    std::optional<float> measured_noise() const override
    {
        return d_iterations > 0 && d_task.least_noise > 0 ? std::optional(d_task.noise)
                                                          : std::nullopt;
    }
    int iterations() const override { return d_iterations; }

private:
    Evidence evidence(int step) const;
    Rows noise_row(int step) const
    {
        return d_task.cell_noise ? d_task.cell_noise->variances().group(step) : Rows{d_noise};
    }
    void smooth();
    double interpolate();

    EstimatorConfig d_config;
    Task d_task;
    int d_group = 1; ///< codewords that share a step of the smoother
    StateModel d_model;
    Smoother<float> d_smoother;
    Grid d_grid;
    int d_iterations = 0;
    double d_change = 0; ///< of the estimate in the last iteration, over the noise
    Matrix<float> d_weights, d_targets, d_mean, d_variance; ///< of each codeword
    Matrix<float> d_group_weight, d_group_targets, d_group_means, d_group_variances;
    Matrix<float> d_symbol_mean, d_symbol_variance, d_cavity_mean, d_cavity_variance, d_noise;
};

} // namespace gr::kofdm
