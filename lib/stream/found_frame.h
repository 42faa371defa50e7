// A frame within the samples that a search holds.
#pragma once

#include "receiver/frame.h"

namespace gr::kofdm {

/// Each antenna's samples from the place `begin` of a stream on. Those up to `end` have come.
struct HeldSamples {
    std::span<const Samples> antennas;
    std::int64_t begin = 0, end = 0;

    const Sample* at(int antenna, std::int64_t position) const
    {
        return antennas[antenna].data() + (position - begin);
    }
};

/// Where a frame's payload repeats itself: in each symbol's prefix, or in its known guard.
struct GuardRepeats {
    int first = 0; ///< in the frame's samples
    int pitch = 0;
    int count = 0; ///< samples in each symbol; 0 for a single carrier
    int lag = 0;
    int play = 0; ///< they also repeat so many samples earlier and later
    int most = 0; ///< symbols
    // Midambles, each of so many samples after so many symbols.
    int pauses = 0, pause = 0, run = 1;

    int start(int symbol) const
    {
        return first + symbol * pitch + std::min(symbol / run, pauses) * pause;
    }

    /// The symbols that lie within so many of the frame's samples.
    int symbols(int samples) const
    {
        const int last_start = samples - count - lag - play;
        int fitting = count > 0 ? std::clamp((last_start - first + pitch) / pitch, 0, most) : 0;
        while (fitting > 0 && start(fitting - 1) > last_start) {
            --fitting;
        }
        return fitting;
    }
};

struct FoundFrame {
    Frame frame;
    Samples dc;
    int length = 0;          ///< in samples, with the slack of a body
    int payload_start = 0;   ///< or that of the body
    double power_before = 0; ///< in the input, on the best antenna
    GuardRepeats repeats;
    double floor = 0;               ///< the least `power_before` of the latest frames
    std::int64_t overlap_start = 0; ///< of the earliest frame that may have collided with it
    bool began_in_frame = false;

    std::int64_t end() const
    {
        return frame.acquisition.origin + frame.acquisition.latest_delay() + length;
    }

    /// Writes each antenna's corrected samples `first` to `last`. Zeros follow the held ones.
    void correct(const HeldSamples& held, int first, int last, std::vector<Samples>& out) const;
};

} // namespace gr::kofdm
