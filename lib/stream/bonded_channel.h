#pragma once

#include "numeric/half_bands.h"
#include "stream/synchronizer.h"

namespace gr::kofdm {

/// A channel of 40 MHz, whose halves are also channels of 20 MHz. Each half has a search of its
/// own. A third search, of the whole band, takes the frames whose headers say that they fill it.
class BondedChannel {
public:
    /// In a half's samples: two frames that begin this close are at one instant. The margin is for
    /// a ghost, which comes through the ends of the filter.
    static constexpr int one_instant = 40;

    BondedChannel(Synchronizer& whole, Synchronizer& lower, Synchronizer& upper, int antennas);

    void push(std::span<const void* const> antennas, int count, const StreamMarks& marks,
              bool is_last);

    /// Of a search's channel, in cycles a sample of the input.
    double centre_of(const Synchronizer& search) const;

    /// The search's own samples that a frame waits for, so that all frames leave in the order of
    /// their ends, and a twin is whole.
    int wait_of(const Synchronizer& search) const;

    /// Whether the other half has been searched as far as a frame's start.
    bool knows_twin(const Synchronizer& search, const FoundFrame& found) const;

    enum class Twin {
        none,
        retracted, ///< the frame itself was only a ghost
        merged,    ///< it was unread, and the other half's copy is dropped
        pending,   ///< the other half's first frame may be a copy, which only the payloads can tell
    };

    /// Compares the first frame of one of a search's lists with the other half's.
    Twin find_twin(Synchronizer& search, bool is_unread);

    Synchronizer& other_half(const Synchronizer& half) const
    {
        return &half == d_halves[0] ? *d_halves[1] : *d_halves[0];
    }

private:
    Synchronizer& d_whole;
    std::array<Synchronizer*, 2> d_halves;
    std::vector<HalfSplitter> d_splitters;
    std::array<std::vector<Samples>, 2> d_samples; ///< [half][antenna]
    bool d_has_finished = false;
};

} // namespace gr::kofdm
