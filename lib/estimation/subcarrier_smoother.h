#pragma once

#include "estimation/smoother.h"

namespace gr::kofdm {

/// For a model that is not smooth across the subcarriers, as after beamforming. The covariance is
/// then diagonal, and each subcarrier has a filter of its own: a value and a slope.
class SubcarrierSmoother final : public StepSmoother<float> {
public:
    void reset(const StateModel& model, int series) override;
    void open_window(int steps) override;
    void predict(int step) override;
    void observe(int step, const View& weights, const View& targets) override;
    void update(int step) override;
    void skip(int step) override;
    void read(const View& mean, const View& variance) override;
    void smooth(const View& means, const View& variances) override;
    void read_filtered(const View& means, const View& variances) override;

private:
    struct Covariance {
        double value, cross, slope;
    };
    struct State {
        Complex value, slope;
    };
    struct Step {
        std::vector<Covariance> covariances; ///< [subcarrier]
        std::vector<State> states;           ///< [series][subcarrier]
    };

    /// M C Mᵀ
    static Covariance transformed(const Motion::Square& m, Covariance c);
    const Motion& motion_to(int step) const;
    void write(const Step& step, const View& mean, const View& variance) const;

    Motion d_motion;
    std::vector<Motion> d_motions; ///< to each step, if they differ
    int d_steps_before = 0;        ///< in earlier windows
    double d_power = 1;
    int d_subcarriers = 0;
    int d_series = 0;
    int d_steps = 0;
    Step d_first, d_predicted;
    std::vector<Step> d_filtered;
    const Step* d_latest = nullptr;
    Matrix<float> d_weights, d_targets;
};

} // namespace gr::kofdm
