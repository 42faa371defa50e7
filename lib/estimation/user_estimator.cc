#include "estimation/user_estimator.h"

namespace gr::kofdm {

void UserEstimator::begin(const EstimatorFunction& function, const EstimatorFunction::Frame& frame,
                          int most_passes)
{
    d_function = &function;
    d_frame = frame;
    d_most_passes = most_passes;
}

void UserEstimator::start(const Grid& window, const Rows& prior_llrs)
{
    d_frame.grid = window;
    d_passes = 0;
    d_mean.reset(window.steps() * window.links(), window.columns(), Domain::complex);
    d_variance.reset(window.steps(), window.columns(), Domain::real);
    d_noise.reshape(1, window.columns(), Domain::real);
    std::fill_n(d_noise.re, d_noise.columns, d_frame.noise);
    iterate(prior_llrs);
}

void UserEstimator::iterate(const Rows& prior_llrs)
{
    d_frame.prior_llrs = prior_llrs;
    d_function->estimate(d_frame, d_mean, d_variance);
    ++d_passes;
}

StepView UserEstimator::view(int step)
{
    return {d_frame.grid.step(step), {channel(step), d_variance.group(step), d_noise}};
}

} // namespace gr::kofdm
