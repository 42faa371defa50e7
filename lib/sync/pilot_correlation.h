// What a frame's pilots, and its KSP guards, show when each is correlated with later ones.
#pragma once

#include "estimation/delay_spans.h"
#include "estimation/pilot_estimates.h"

#include <algorithm>
#include <functional>

namespace gr::kofdm {

/// A subcarrier, or a sample of the guard, that keeps showing the channel at one frequency.
struct Probe {
    double frequency = 0; ///< cycles a sample
    Sample product;       ///< of each value with the conjugate of the one a lag before
};

struct Pairs {
    float power = 0;
    int count = 0;

    void add(Probe& probe, Sample before, Sample after)
    {
        probe.product += after * std::conj(before);
        power += (std::norm(before) + std::norm(after)) / 2;
        ++count;
    }
};

struct PilotCorrelation {
    std::vector<Probe> probes;
    Pairs pairs;
    double noise_share = 0; ///< of one value, over its signal
    double signal = 0;      ///< what is left of the pairs' power

    double change(double kept) const { return std::clamp(1 - kept / signal, 0.0, 1.0); }
};

/// Calls `visit` for lags of 1, 2, 4, ... times the pilots' period, while it returns true.
void for_each_lag(const Numerology& numerology, const PilotEstimates& pilots,
                  const ChannelOutline& outline,
                  const std::function<bool(int lag, const PilotCorrelation& sum)>& visit);

} // namespace gr::kofdm
