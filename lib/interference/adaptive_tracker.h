#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::kofdm {

/// A Kalman filter on a value and its first `Order` − 1 derivatives, measured once a step. It
/// takes them as steady, and raises its process noise whenever its innovations say otherwise.
template <int Order>
class AdaptiveTracker {
public:
    using Vector = std::array<double, Order>;

    /// `least_process_noise` is the variance that each step adds to the highest derivative.
    AdaptiveTracker(const Vector& state, const Vector& variances, double least_process_noise)
        : d_state(state), d_least_process_noise(least_process_noise),
          d_process_noise(least_process_noise)
    {
        for (int row = 0; row < Order; ++row) {
            d_covariance[row][row] = variances[row];
        }
    }

    double& operator[](int derivative) { return d_state[derivative]; }
    double operator[](int derivative) const { return d_state[derivative]; }
    double variance() const { return d_covariance[0][0]; } ///< of the value

    void restart(double value, double variance)
    {
        static_assert(Order == 1);
        d_state[0] = value;
        d_covariance[0][0] = variance;
    }

    void predict()
    {
        advance(d_state);
        for (int side = 0; side < 2; ++side) {
            for (int row = 0; row < Order; ++row) {
                advance(d_covariance[row]);
                for (int column = 0; side == 0 && column < row; ++column) {
                    std::swap(d_covariance[row][column], d_covariance[column][row]);
                }
            }
        }
        d_covariance[Order - 1][Order - 1] += d_process_noise;
    }

    /// `innovation` is the measurement less the value, and `noise` its variance.
    void update(double innovation, double noise)
    {
        adapt(innovation / std::sqrt(variance() + noise));
        const Vector column = d_covariance[0];
        const double inverse = 1 / (variance() + noise);
        for (int row = 0; row < Order; ++row) {
            d_state[row] += column[row] * inverse * innovation;
            for (int other = 0; other < Order; ++other) {
                d_covariance[row][other] -= column[row] * column[other] * inverse;
            }
        }
    }

private:
    static void advance(Vector& values)
    {
        for (int row = 0; row < Order; ++row) {
            double factor = 1;
            for (int higher = row + 1; higher < Order; ++higher) {
                factor /= higher - row;
                values[row] += factor * values[higher];
            }
        }
    }

    /// Both tests lie more than three deviations out for white innovations.
    void adapt(double deviations)
    {
        const double clipped = std::clamp(deviations, -4.0, 4.0);
        const double surprise = deviations * deviations / d_scatter;
        d_bias += (clipped - d_bias) / 16;
        d_scatter = std::max(d_scatter + (clipped * clipped - d_scatter) / 64, 1.0);
        d_process_noise = std::max(d_process_noise * (1 - 1.0 / 256), d_least_process_noise);
        if (surprise < 20 && d_bias * d_bias < 0.4 * d_scatter) {
            return;
        }
        const double growth = std::clamp(surprise / 4, 4.0, 1e4);
        for (auto& row : d_covariance) {
            for (double& value : row) {
                value *= growth;
            }
        }
        d_process_noise = std::min(4 * d_process_noise, 1e14 * d_least_process_noise);
        d_bias /= 2;
    }

    Vector d_state;
    std::array<Vector, Order> d_covariance{};
    double d_least_process_noise;
    double d_process_noise;
    double d_bias = 0;    ///< the innovations' recent mean, in deviations
    double d_scatter = 1; ///< and their mean square
};

} // namespace gr::kofdm
