#pragma once

#include "estimation/cp/prefix_observation.h"
#include "estimation/kalman_estimator.h"
#include "estimation/ksp/guard_leak.h"

#include <optional>

namespace gr::kofdm {

/// The estimator for a cyclic prefix (CP), under which each subcarrier is an observation of its
/// own.
class CpEstimator final : public KalmanEstimator {
public:
    /// `use_prefix` needs the observation.
    explicit CpEstimator(std::optional<PrefixObservation> prefix = {}) : d_prefix(std::move(prefix))
    {
    }

    /// After a rough start: one scoring step on the noise, from the residuals of a few steps.
    void measure_noise();

    Observes observes() const override
    {
        return d_prefix ? Observes::subcarriers_and_prefix : Observes::subcarriers;
    }
    StepView view(int step) override { return {subcarriers(step, step_mean(step)), belief(step)}; }
    Rows channel(int step) override { return step_mean(step); }
    Rows variance(int step) override { return d_variance.group(step); }

private:
    int prepare_frame() override;
    void prepare_window() override;
    bool needs_variance() const override { return uses_cavity() || d_task.wants_variance; }
    double power_per_energy() const override { return 1.0 / d_zeros.columns; }
    void filter_step(int step) override;
    void refine_step(int step, const Rows& prior_llrs, bool is_repeat) override;
    void track_step(int step, const Rows& prior_llrs) override;

    Belief prediction(int step, const Rows& prior_llrs, bool with_variance);
    void track_roughly(int step, const Rows& prior_llrs);
    Grid subcarriers(int step, const Rows& channel);
    bool uses_cavity() const;
    Rows noise_row(int step);
    Belief belief(int step);
    Evidence evidence(int step) const;
    void e_step_at(int step, const Belief& belief, Method method, const Rows& prior_llrs,
                   bool damped);
    void update_step(int step, bool with_prefix);

    std::optional<PrefixObservation> d_prefix;
    Matrix<float> d_weights, d_targets, d_fresh_weights, d_fresh_targets;
    Matrix<float> d_symbol_mean, d_symbol_variance; ///< row 0 is the step before the window
    Matrix<float> d_cavity_mean, d_cavity_variance, d_noise, d_zeros;
    Matrix<float> d_pending_weights, d_pending_residuals; ///< of steps that await a shared update
    int d_pending_steps = 0;
    float d_row_noise = 0; ///< that `d_noise` was made for
};

} // namespace gr::kofdm
