#include "estimation/subcarrier_smoother.h"

namespace gr::kofdm {

SubcarrierSmoother::Covariance SubcarrierSmoother::transformed(const Motion::Square& m,
                                                               Covariance c)
{
    const auto entry = [&](int row, int column) {
        return m[row][0] * (c.value * m[column][0] + c.cross * m[column][1]) +
               m[row][1] * (c.cross * m[column][0] + c.slope * m[column][1]);
    };
    return {entry(0, 0), entry(0, 1), entry(1, 1)};
}

void SubcarrierSmoother::reset(const StateModel& model, int series)
{
    d_motion = model.motion;
    d_motions = model.uneven_motions();
    d_steps_before = 0;
    d_power = model.amplitude * model.amplitude;
    d_subcarriers = model.basis.rows;
    d_series = series;
    d_steps = 0;
    const auto& start = d_motion.stationary;
    d_first.covariances.assign(
        d_subcarriers, {d_power * start[0][0], d_power * start[0][1], d_power * start[1][1]});
    d_first.states.assign(static_cast<std::size_t>(series) * d_subcarriers, {});
}

void SubcarrierSmoother::open_window(int steps)
{
    if (d_steps > 0) {
        predict(d_steps);
        d_first = d_predicted;
    }
    d_steps_before += d_steps;
    d_steps = steps;
    d_filtered.resize(std::max(count_of(d_filtered), steps));
    d_weights.reshape(steps, padded_size(d_subcarriers), Domain::real);
    d_targets.reshape(steps * d_series, d_weights.columns, Domain::complex);
}

const Motion& SubcarrierSmoother::motion_to(int step) const
{
    return d_steps_before + step < count_of(d_motions) ? d_motions[d_steps_before + step]
                                                       : d_motion;
}

void SubcarrierSmoother::predict(int step)
{
    d_latest = &d_predicted;
    d_predicted = step == 0 ? d_first : d_filtered[step - 1];
    if (step == 0) {
        return;
    }
    const auto& f = motion_to(step).transition;
    const auto& q = motion_to(step).process;
    for (Covariance& covariance : d_predicted.covariances) {
        const auto [value, cross, slope] = transformed(f, covariance);
        covariance = {value + d_power * q[0][0], cross + d_power * q[0][1],
                      slope + d_power * q[1][1]};
    }
    for (State& state : d_predicted.states) {
        state = {f[0][0] * state.value + f[0][1] * state.slope,
                 f[1][0] * state.value + f[1][1] * state.slope};
    }
}

void SubcarrierSmoother::observe(int step, const View& weights, const View& targets)
{
    Algebra<float>::copy(d_weights.group(step), weights);
    Algebra<float>::copy(d_targets.group(step, d_series), targets);
}

void SubcarrierSmoother::update(int step)
{
    Step& now = d_filtered[step] = d_predicted;
    d_latest = &now;
    for (int k = 0; k < d_subcarriers; ++k) {
        const double weight = d_weights.re_row(step)[k];
        Covariance& c = now.covariances[k];
        const double kept = 1 / (1 + weight * c.value);
        c = {c.value * kept, c.cross * kept, c.slope - c.cross * c.cross * weight * kept};
        for (int series = 0; series < d_series; ++series) {
            State& state = now.states[series * d_subcarriers + k];
            const Complex innovation =
                Complex(d_targets.at(step * d_series + series, k)) - weight * state.value;
            state = {state.value + c.value * innovation, state.slope + c.cross * innovation};
        }
    }
}

void SubcarrierSmoother::skip(int step)
{
    Algebra<float>::clear(d_weights.group(step));
    Algebra<float>::clear(d_targets.group(step, d_series));
    d_latest = &(d_filtered[step] = d_predicted);
}

void SubcarrierSmoother::write(const Step& step, const View& mean, const View& variance) const
{
    for (int k = 0; k < d_subcarriers; ++k) {
        for (int series = 0; series < d_series; ++series) {
            mean.set(series, k, Sample(step.states[series * d_subcarriers + k].value));
        }
        if (!variance.empty()) {
            variance.re[k] = static_cast<float>(step.covariances[k].value);
        }
    }
}

void SubcarrierSmoother::read(const View& mean, const View& variance)
{
    write(*d_latest, mean, variance);
}

void SubcarrierSmoother::read_filtered(const View& means, const View& variances)
{
    for (int step = 0; step < d_steps; ++step) {
        write(d_filtered[step], means.group(step, d_series), variances.group(step));
    }
}

/// (16) and (17) of the SISO paper, as `Smoother` has them. `later` holds λ and its covariance.
void SubcarrierSmoother::smooth(const View& means, const View& variances)
{
    Step later{std::vector<Covariance>(d_subcarriers), std::vector<State>(d_first.states.size())};
    for (int step = d_steps - 1; step >= 0; --step) {
        const Step& now = d_filtered[step];
        const auto& f = motion_to(step).transition;
        const Motion::Square back{{{f[0][0], f[1][0]}, {f[0][1], f[1][1]}}};
        for (int k = 0; k < d_subcarriers; ++k) {
            const double weight = d_weights.re_row(step)[k];
            const Covariance c = now.covariances[k];
            for (int series = 0; series < d_series; ++series) {
                const int row = step * d_series + series;
                auto& [value, slope] = later.states[series * d_subcarriers + k];
                const Complex smoothed = now.states[series * d_subcarriers + k].value +
                                         c.value * value + c.cross * slope;
                means.set(row, k, Sample(smoothed));
                const Complex pulled = value + Complex(d_targets.at(row, k)) - weight * smoothed;
                value = back[0][0] * pulled + back[0][1] * slope;
                slope = back[1][0] * pulled + back[1][1] * slope;
            }
            if (!variances.empty()) {
                Covariance& information = later.covariances[k];
                variances.re_row(step)[k] = static_cast<float>(
                    c.value - transformed({{{c.value, c.cross}, {}}}, information).value);
                const double kept = 1 - weight * c.value;
                information = transformed({{{kept, -weight * c.cross}, {0, 1}}}, information);
                information.value += weight * kept;
                information = transformed(back, information);
            }
        }
    }
}

} // namespace gr::kofdm
