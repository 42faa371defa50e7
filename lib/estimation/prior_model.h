#pragma once

#include "estimation/state_model.h"

#include <gnuradio/kofdm/receiver_config.h>

#include <algorithm>

namespace gr::kofdm {

/// A channel prior as the smoother takes it, on some subcarriers.
class PriorModel {
public:
    /// Refuses a prior whose parts do not fit together.
    PriorModel(const ChannelPrior& prior, std::span<const int> band, int fft_size);

    /// Its `motion`, `amplitude` and `taps` are left to the caller.
    const StateModel& model() const { return d_model; }

    /// B, where B Bᴴ is the covariance across the subcarriers of the first antenna pair.
    const Table& subcarrier_factor() const { return d_subcarrier_factor; }

    int last_delay() const
    {
        return static_cast<int>(*std::max_element(d_delays.begin(), d_delays.end())) + 1;
    }

    /// The mean power of a subcarrier.
    double power() const { return d_power; }

    /// The impulse response's taps 0 to `last` when the paths are late by `shift` samples.
    Table taps(int shift, int last) const;

private:
    void reduce(int rank);

    std::vector<double> d_delays;
    Table d_mixing;
    StateModel d_model;
    Table d_subcarrier_factor;
    double d_power = 0;
};

} // namespace gr::kofdm
