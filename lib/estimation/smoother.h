// The forward-backward Kalman smoother: (11)-(17) of Al-Naffouri, "An EM-Based Forward-Backward
// Kalman Filter for the Estimation of Time-Variant Channels in OFDM", 2007, on information pairs.
#pragma once

#include "estimation/state_model.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// Tracks several series that share one model and one set of weights, and so one covariance.
/// A step goes `predict`, `observe`, `update`; the last two may be repeated.
template <typename Real>
class StepSmoother {
public:
    using View = MatrixView<Real>;

    virtual ~StepSmoother() = default;

    /// Forgets all observations. `series` counts antenna pairs, a multiple of `model.links`.
    virtual void reset(const StateModel& model, int series) = 0;

    /// Opens a window of steps, which continues from the last update of the window before.
    virtual void open_window(int steps) = 0;

    virtual void predict(int step) = 0;

    /// Sets the step's pair J = Σ w[k] b[k]ᴴ b[k], j = Σ z[k] b[k]ᴴ.
    /// `weights` is one row of subcarriers; `targets` has a row for each series.
    virtual void observe(int step, const View& weights, const View& targets) = 0;
    virtual void update(int step) = 0;

    /// In place of `observe` and `update`. The window can then be smoothed without variances only.
    virtual void skip(int step) = 0;

    /// The channel at the subcarriers after the latest `predict` or `update`: a row of `mean` for
    /// each series, and one row of `variance`, averaged over the series. An empty `variance` is
    /// skipped.
    virtual void read(const View& mean, const View& variance) = 0;

    /// The backward run over the window, with `read`'s rows for one step after another.
    virtual void smooth(const View& means, const View& variances) = 0;

    /// As `smooth`, but each step's estimate rests on the steps up to it alone.
    virtual void read_filtered(const View& means, const View& variances) = 0;
};

/// For a model with a basis. A series' state is a row, as vector code needs it, so each matrix here
/// is the complex conjugate of its textbook form.
template <typename Real>
class Smoother final : public StepSmoother<Real> {
public:
    using View = MatrixView<Real>;

    void reset(const StateModel& model, int series) override;
    void open_window(int steps) override;
    void predict(int step) override;
    void observe(int step, const View& weights, const View& targets) override;
    void update(int step) override;
    void skip(int step) override;
    void read(const View& mean, const View& variance) override;
    void smooth(const View& means, const View& variances) override;
    void read_filtered(const View& means, const View& variances) override;

    void observe_nothing(int step);

    /// Adds a pair that was made in the coordinates of the model's impulse response.
    void observe_taps(int step, const View& information, const View& targets);

private:
    using Math = Algebra<Real>;
    enum class Direction : bool { forward, backward };

    void load_basis(const StateModel& model);
    void load_motion(const StateModel& model);
    void allocate_workspace();
    void choose_move(int step);
    Mixing<Real> mixing(Direction direction) const;
    void move_states(const View& out, const View& in, Direction direction);
    void move_covariance(const View& out, const View& in, Direction direction);
    void keep_filtered(int step);
    void update_slopes(int step);
    void smooth_covariance(int step);
    void to_subcarriers(const View& state, const View& covariance, const View& mean,
                        const View& variance);
    void to_variances(const View& covariance, const View& variance);
    View values_of(const View& states) const { return states.column_range(0, d_rank); }
    View corner_of(const View& matrix) const { return matrix.block(0, 0, d_rank, d_rank); }

    int d_rank = 0;  ///< coefficients, padded with ones that no subcarrier sees
    int d_size = 0;  ///< of the state: the coefficients, then their slopes if any
    int d_links = 1; ///< series that share one row of the state
    int d_rows = 0;
    int d_steps = 0;
    int d_steps_before = 0; ///< in earlier windows
    int d_seen = 0;         ///< rows of the basis, up to the last that is no padding
    bool d_updated = false;
    Domain d_domain = Domain::real;

    Motion d_motion;               ///< of the chosen move
    std::vector<Motion> d_motions; ///< to each step, if they differ
    Matrix<Real> d_basis, d_basis_adjoint, d_taps;
    // Of each of the model's moves, and of the chosen one. A plain `Motion` has no transition.
    Matrix<Real> d_transitions, d_transition_adjoints, d_processes;
    View d_transition, d_transition_adjoint, d_process;

    // The belief at the window's first step, and at the present one before and after its update.
    Matrix<Real> d_first_state, d_first_covariance;
    Matrix<Real> d_predicted_state, d_predicted_covariance;
    Matrix<Real> d_state, d_covariance;

    // What the backward run needs of every step.
    Matrix<Real> d_information, d_targets; ///< J and j
    Matrix<Real> d_prior_information;      ///< the inverse of the values' predicted covariance
    std::vector<bool> d_skipped;
    Matrix<Real> d_filtered_values, d_smoothed_values;
    Matrix<Real> d_filtered_columns; ///< of the covariance, those of the values

    Matrix<Real> d_costate, d_costate_information; ///< λ of (16), and its covariance
    Matrix<Real> d_scratch_states, d_scratch_values, d_scratch_square, d_scratch_moved;
    Matrix<Real> d_scratch_rank, d_scratch_gain, d_scratch_tall, d_scratch_subcarriers,
        d_scratch_row;
    Matrix<Real> d_scratch_taps;
};

} // namespace gr::kofdm
