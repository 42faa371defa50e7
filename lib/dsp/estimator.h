#pragma once

#include "dsp/detection.h"
#include "dsp/prefix_observation.h"
#include "dsp/smoother.h"

#include <optional>

namespace gr::kofdm::dsp {

/// Refuses impossible settings by name.
void validate(const EstimatorConfig& config);

/// Whether the schedule iterates over whole windows, so that a decoder can join each iteration.
constexpr bool cycles(Schedule schedule)
{
    return schedule == Schedule::tracking || schedule == Schedule::cyclic;
}

/// The steps in each window of a frame.
int window_steps(const EstimatorConfig& config, int frame_steps);

/// What the estimator is told about one frame.
struct EstimatorTask {
    const StateModel* model = nullptr;
    Constellation constellation{Modulation::bpsk};
    int links = 1;
    float noise = 1;
    /// If positive, every iteration measures the noise anew, and never puts it below this.
    float least_noise = 0;
    PrefixObservation* prefix = nullptr; ///< needed with `use_prefix`
    int first_prefix_step = 0;           ///< earlier steps have no ordinary prefix
};

/// Estimates channel and data together, by turns of detection and smoothing.
///
/// A frame passes through it in windows, in order; each continues from the one before.
/// `priors` are a decoder's soft bits for the window, [step][symbol][bit], or empty.
class Estimator {
public:
    void begin(const EstimatorConfig& config, const EstimatorTask& task);

    /// Takes the next window and makes the schedule's first estimate. The grid is not copied.
    void start(const Grid& window, const Rows& priors = {});

    /// Whether another `iterate` is allowed and worth its time.
    bool can_iterate() const;
    void iterate(const Rows& priors = {});

    /// `start`, then `iterate` to the end.
    void run(const Grid& window, const Rows& priors = {});

    /// What is believed about a step when its data are judged. Valid until the next call.
    Belief belief(int step);

    const Rows& channel() const { return d_mean; }      ///< [step][link]
    const Rows& variance() const { return d_variance; } ///< [step]
    float noise() const { return d_task.noise; }
    int iterations() const { return d_iterations; }

private:
    bool uses_cavity() const;
    Evidence evidence(int step) const;
    void weigh_step(int step, const Belief& belief, Method method, const Rows& priors, bool damped);
    void update_step(int step, bool with_prefix);
    void filter_step(int step);
    void track_step(int step, const Rows& priors);
    void iterate_step(int step, const Rows& priors);
    void set_noise(float noise);
    void learn_noise();

    EstimatorConfig d_config;
    EstimatorTask d_task;
    Smoother<float> d_smoother;
    Grid d_grid;
    int d_steps_before = 0; ///< in the frame's earlier windows
    int d_iterations = 0;
    double d_change = 0; ///< of the estimate in the last iteration, over the noise
    NoiseExcess d_excess;

    Matrix<float> d_mean, d_variance, d_earlier_mean;
    Matrix<float> d_weights, d_targets, d_fresh_weights, d_fresh_targets;
    Matrix<float> d_symbol_mean, d_symbol_variance; ///< row 0 is the step before the window
    Matrix<float> d_cavity_mean, d_cavity_variance, d_noise, d_zeros;
};

} // namespace gr::kofdm::dsp
