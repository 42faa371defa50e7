#pragma once

#include "estimation/delay_spans.h"

#include <algorithm>
#include <array>

namespace gr::kofdm {

/// Noise is never taken to be weaker than this share of the signal: single precision ends there.
constexpr float least_noise_share = 1e-5F;

/// How one antenna's samples are made like the others'.
struct AntennaCalibration {
    int delay = 0;     ///< samples by which it is late
    double weight = 1; ///< gives it the others' noise; 0 leaves it out
    float snr = 0;     ///< at a subcarrier
    double cfo = 0;    ///< beyond the common one, if it has a radio of its own
};

/// What the preamble showed. A frame's corrected samples begin at `origin` in the stream, are free
/// of DC and of the carrier frequency offset (CFO), and are multiplied by `gain`. The outline's
/// levels refer to them, and its delays are counted from `origin`.
struct Acquisition : ChannelOutline {
    std::int64_t origin = 0;
    double timing = 0; ///< of a single carrier: samples past `origin`, within ±0.5
    double cfo = 0;    ///< cycles a sample
    double gain = 1;
    double rate_ratio = 1;  ///< the stream's sample rate during the frame, over the link's
    float delay_spread = 0; ///< root mean square, in samples
    std::array<AntennaCalibration, max_antennas> antennas{};
    bool is_sure = false;      ///< that this is a preamble
    bool is_disturbed = false; ///< the preamble holds more than a channel and white noise

    double cfo_of(int antenna) const { return cfo + antennas[antenna].cfo; }

    /// Antennas that do not exist come last, and have no SNR.
    int best_antenna() const
    {
        const auto snr = [](const auto& own) { return own.weight > 0 ? own.snr : -1; };
        return static_cast<int>(std::ranges::max_element(antennas, {}, snr) - antennas.begin());
    }

    int latest_delay() const
    {
        return std::max_element(antennas.begin(), antennas.end(),
                                [](auto& a, auto& b) { return a.delay < b.delay; })
            ->delay;
    }

    /// The same with every other antenna left out.
    Acquisition alone(int antenna) const
    {
        Acquisition single = *this;
        single.power = std::max(antennas[antenna].snr, 0.1F) * noise;
        for (int other = 0; other < max_antennas; ++other) {
            single.antennas[other].weight *= other == antenna ? 1 : 0;
        }
        return single;
    }

    /// Where the frame begins in the stream, by its first path.
    std::int64_t start() const { return origin + span.first; }
};

} // namespace gr::kofdm
