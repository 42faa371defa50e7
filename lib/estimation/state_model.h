// The linear Gaussian channel models that the smoother takes.
#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/table.h>

#include <array>
#include <span>

namespace gr::kofdm {

/// Above this many cycles a step the resonance no longer resembles fading.
constexpr double highest_model_doppler = 0.3;

/// How one coefficient of unit power moves from step to step.
/// A second-order state is the value and its slope, the change since the step before: unlike two
/// successive values, these stay well conditioned in single precision on a slow channel.
struct Motion {
    using Square = std::array<std::array<double, 2>, 2>;

    int order = 1;
    Square transition{};
    Square process{};    ///< covariance of the innovation
    Square stationary{}; ///< covariance of the state

    /// x[t+1] = f x[t] + u, the papers' model.
    static Motion first_order(double correlation);

    /// A damped resonance that follows smooth fading. `doppler` is in cycles a step.
    static Motion second_order(double doppler);

    /// For a Jakes spectrum. At order 0 every step stands alone.
    static Motion jakes(int order, double doppler);

    /// For a move that takes only a share of a step, to the first order.
    Motion shortened(double duration) const;
};

/// The channel at the subcarriers is `basis` x, and the coefficients x follow `motion`, each alone
/// and with unit power, unless the model has matrices of its own.
struct StateModel {
    Table basis; ///< subcarriers × rank
    Motion motion;
    double amplitude = 1; ///< scales the channel: the basis, the taps and what is unmodelled

    /// x[t+1] = F x[t] + u, with Cov u = Q and Cov x[0] = Π₀. All three are given, or none.
    /// F and Q may each stack a matrix for every move from one step to the next.
    Table transition;
    Table process;
    Table initial;

    /// The basis stacks the subcarriers of this many antenna pairs, whose channels are correlated.
    int links = 1;

    /// The channel power at each subcarrier that the basis leaves out; empty for none.
    std::vector<float> unmodelled;

    /// The impulse response is `taps` x; empty where the model knows none.
    Table taps;

    /// If not, each of the basis's rows stands for a subcarrier that follows `motion` alone.
    bool is_smooth = true;

    /// In steps, of each move from one step to the next, if some are shorter than one.
    std::vector<double> durations;

    int rank() const { return basis.columns; }
    int moves() const { return transition.empty() ? 1 : transition.rows / rank(); }

    /// With `durations`, the motion that leads to each step.
    std::vector<Motion> uneven_motions() const;

    /// Refuses matrices that do not fit each other.
    void validate() const;
};

/// DFT rows: column p is the response at `subcarriers` of a path with `delays[p]` samples of delay.
Table delay_basis(std::span<const int> band, int fft_size, std::span<const double> delays);

} // namespace gr::kofdm
