#pragma once

#include "simulation/fading.h"
#include "simulation/front_end.h"
#include "simulation/interference.h"

namespace gr::kofdm {

/// The whole way from the transmit antennas to a radio's samples. The block and the arrays run it.
class ChannelSimulator {
public:
    explicit ChannelSimulator(const ChannelConfig& config);

    Fading& fading() { return d_fading; }
    const Fading& fading() const { return d_fading; }
    InterferenceSource& interference() { return d_interference; }
    int transmit_antennas() const { return count_of(d_sent); }
    int latency() const { return d_clocks[0].latency() + d_fading.latency(); }

    /// For a new frame: a fresh channel, and the start of what a radio does once in each.
    void redraw();

    /// Takes samples `first` to `last` of each antenna. Gives each receive antenna's, and then the
    /// paths' gains if they are wanted. Valid until the next call.
    std::span<const Samples> process(std::span<const void* const> antennas, std::ptrdiff_t first,
                                     std::ptrdiff_t last, bool with_gains);

private:
    Fading d_fading; ///< first, as it refuses an impossible configuration
    std::vector<ClockError> d_clocks;
    InterferenceSource d_interference;
    FrontEnd d_front_end;
    int d_antennas; ///< that receive
    std::vector<Samples> d_sent, d_heard;
    Samples d_gains;
};

} // namespace gr::kofdm
