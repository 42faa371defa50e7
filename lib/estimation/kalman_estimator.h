#pragma once

#include "estimation/cell_noise.h"
#include "estimation/e_step.h"
#include "estimation/subcarrier_smoother.h"

namespace gr::kofdm {

/// Refuses impossible settings by name.
void validate(const EstimatorConfig& config);
void validate(const ReceiverConfig& config);

/// Whether the schedule iterates over whole windows, so that a decoder can join each iteration.
constexpr bool cycles(Schedule schedule)
{
    return schedule != Schedule::helix && schedule != Schedule::forward;
}

/// The steps in each window of a frame.
int window_steps(const EstimatorConfig& config, int frame_steps);

/// Most frames that a rough start loses are saved by one more rough run, led by the decoder.
constexpr int rough_iterations = 2;

/// What an estimator takes its information from, and so what its model must describe.
enum class Observes {
    subcarriers,            ///< the model's `basis` is enough
    subcarriers_and_prefix, ///< it needs the `taps` too
    samples,                ///< it needs the `taps` alone
};

class GuardLeak;

/// What the estimator is told about one frame.
struct EstimatorTask {
    const StateModel* model = nullptr;
    Constellation constellation{Modulation::bpsk};
    int links = 1;
    float noise = 1;
    /// If positive, every iteration measures the noise anew, and never puts it below this.
    float least_noise = 0;
    int training_steps = 0;      ///< at the start, which are periodic and have no ordinary guard
    bool wants_variance = false; ///< even where the method needs none
    /// If positive, the first `rough_iterations` are rough: this many steps share an update, the
    /// mixture is approximate, and no variance is smoothed.
    int rough_stride = 0;
    CellNoise* cell_noise = nullptr; ///< in place of `noise`, for a frame of one window
    GuardLeak* leak = nullptr;       ///< for a rough start on known symbol padding
    std::span<const int> training_gaps{};
};

/// Estimates channel and data together, by turns of the E-step and the Kalman smoother. This class
/// holds the schedules, section 6 of the chapter in docs/papers.md; its subclasses say what a
/// step's samples tell the smoother.
class KalmanEstimator : public ChannelEstimator {
public:
    virtual Observes observes() const = 0;

    /// Before a frame's first window.
    void begin(const EstimatorConfig& config, const EstimatorTask& task);

    /// For a frame of one window, before an iteration that tracks anew. The grid stays the same.
    void replace_model(const StateModel& model);

    void start(const Grid& window, const Rows& prior_llrs) final;
    bool can_iterate() const final;
    void iterate(const Rows& prior_llrs) final;
    float noise_variance() const final { return d_task.noise; }
    std::optional<float> measured_noise() const final { return d_measured_noise; }
    int iterations() const final { return d_iterations; }

    /// At a step's subcarriers, if the task wanted it. Valid until the next call.
    virtual Rows variance(int step) = 0;

    bool is_rough() const final { return d_task.rough_stride > 0; }

protected:
    /// Resets the smoother. Returns the values in a row of its output.
    virtual int prepare_frame() = 0;
    virtual void prepare_window() {}
    virtual bool needs_variance() const { return d_task.wants_variance; }

    /// The mean power at a subcarrier of a channel whose rows in `d_mean` have unit energy.
    virtual double power_per_energy() const = 0;

    // Each updates the smoother, which has predicted the step.
    virtual void filter_step(int step) = 0; ///< from the pilots alone
    /// From the data too, judged by `d_mean`. `is_repeat` if they were judged before.
    virtual void refine_step(int step, const Rows& prior_llrs, bool is_repeat) = 0;
    virtual void track_step(int step, const Rows& prior_llrs) { iterate_step(step, prior_llrs, 1); }

    /// The one that suits the model.
    StepSmoother<float>& smoother()
    {
        return d_task.model->is_smooth ? static_cast<StepSmoother<float>&>(d_smoother)
                                       : d_subcarrier_smoother;
    }
    bool has_data(int step) const;
    bool is_training(int step) const { return d_steps_before + step < d_task.training_steps; }
    Rows step_prior_llrs(const Rows& prior_llrs, int step) const;
    Rows step_mean(int step) const { return d_mean.group(step, d_task.links); }
    void note_excess(const NoiseExcess& excess, double scale = 1);

    EstimatorConfig d_config;
    EstimatorTask d_task;
    Smoother<float> d_smoother;
    Grid d_grid;
    std::optional<float> d_measured_noise;
    Matrix<float> d_mean, d_variance; ///< the smoother's output for the window

private:
    void iterate_step(int step, const Rows& prior_llrs, int iterations);
    void smooth();

    SubcarrierSmoother d_subcarrier_smoother;
    int d_columns = 0;
    int d_steps_before = 0; ///< in the frame's earlier windows
    int d_iterations = 0;
    double d_change = 0; ///< of the estimate in the last iteration, over the noise
    NoiseExcess d_excess;
    Matrix<float> d_earlier_mean, d_squares;
};

} // namespace gr::kofdm
