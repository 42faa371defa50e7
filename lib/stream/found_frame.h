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

struct FoundFrame {
    Frame frame;
    Samples dc;
    int length = 0;          ///< in samples, with the slack of a body
    int payload_start = 0;   ///< or that of the body
    double power_before = 0; ///< in the input, on the best antenna

    std::int64_t end() const
    {
        return frame.acquisition.origin + frame.acquisition.latest_delay() + length;
    }

    /// Writes each antenna's corrected samples `first` to `last`. Zeros follow the held ones.
    void correct(const HeldSamples& held, int first, int last, std::vector<Samples>& out) const;
};

} // namespace gr::kofdm
