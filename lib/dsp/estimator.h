#pragma once

#include "dsp/detection.h"
#include "dsp/smoother.h"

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

/// Most frames that a rough start loses are saved by one more rough run, led by the decoder.
constexpr int rough_iterations = 2;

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
};

/// A step's tones, and what its data are judged by.
struct StepView {
    Grid tones;
    Belief belief;
};

/// Estimates channel and data together, by turns of detection and smoothing. This class holds the
/// schedules; its subclasses say what a step's samples tell the smoother.
///
/// A frame passes through it in windows, in order; each continues from the one before.
/// `priors` are a decoder's soft bits for the window, [step][symbol][bit], or empty.
class Estimator {
public:
    Estimator() = default;
    Estimator(const Estimator&) = delete;
    Estimator& operator=(const Estimator&) = delete;
    virtual ~Estimator() = default;

    void begin(const EstimatorConfig& config, const EstimatorTask& task);

    /// Takes the next window and makes the schedule's first estimate. The grid is not copied.
    void start(const Grid& window, const Rows& priors = {});

    /// For a frame of one window, before an iteration that tracks anew. The tones stay the same.
    void replace_model(const StateModel& model);

    /// Whether another `iterate` is allowed and worth its time.
    bool can_iterate() const;
    void iterate(const Rows& priors = {});

    /// `start`, then `iterate` to the end.
    void run(const Grid& window, const Rows& priors = {});

    // Of a step of the window. Each result is valid until the next call.
    virtual StepView view(int step) = 0;
    virtual Rows channel(int step) = 0;  ///< at the tones: [link]
    virtual Rows variance(int step) = 0; ///< at the tones, if the task wanted it

    bool is_rough() const { return d_task.rough_stride > 0; }
    float noise() const { return d_task.noise; }
    int iterations() const { return d_iterations; }

protected:
    /// Resets the smoother. Returns the values in a row of its output.
    virtual int prepare_frame() = 0;
    virtual void prepare_window() {}
    virtual bool needs_variance() const { return d_task.wants_variance; }

    /// The mean power at a tone of a channel whose rows in `d_mean` have unit energy.
    virtual double power_per_energy() const = 0;

    // Each updates the smoother, which has predicted the step.
    virtual void filter_step(int step) = 0; ///< from the pilots alone
    /// From the data too, judged by `d_mean`. `is_repeat` if they were judged before.
    virtual void refine_step(int step, const Rows& priors, bool is_repeat) = 0;
    virtual void track_step(int step, const Rows& priors) { iterate_step(step, priors, 1); }

    bool has_data(int step) const;
    bool is_training(int step) const { return d_steps_before + step < d_task.training_steps; }
    Rows step_priors(const Rows& priors, int step) const;
    Rows step_mean(int step) const { return d_mean.group(step, d_task.links); }
    void note_excess(const NoiseExcess& excess, double scale = 1);

    EstimatorConfig d_config;
    EstimatorTask d_task;
    Smoother<float> d_smoother;
    Grid d_grid;
    Matrix<float> d_mean, d_variance; ///< the smoother's output for the window

private:
    void iterate_step(int step, const Rows& priors, int iterations);
    void smooth();

    int d_columns = 0;
    int d_steps_before = 0; ///< in the frame's earlier windows
    int d_iterations = 0;
    double d_change = 0; ///< of the estimate in the last iteration, over the noise
    NoiseExcess d_excess;
    Matrix<float> d_earlier_mean, d_squares;
};

} // namespace gr::kofdm::dsp
