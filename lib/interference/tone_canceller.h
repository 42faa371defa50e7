#pragma once

#include "interference/adaptive_tracker.h"
#include "interference/spectral_lines.h"

namespace gr::kofdm {

/// Finds steady and slowly drifting tones in one antenna's stream, and subtracts them.
///
/// Each block of samples is cleaned by what earlier blocks predict, so no frame is delayed. A block
/// counts by how quiet it is: a tone is measured between frames, and carried through them.
class ToneCanceller {
public:
    /// A search for new tones looks at this many blocks.
    static constexpr int window_blocks = 4;

    /// The first search is after `first_blocks`, and cleans those too.
    ToneCanceller(int block, int first_blocks);

    /// Forgets all tones, and goes on as at a stream's start.
    void restart();

    /// Cleans the stream's next samples. The window before them must lie before them in memory.
    /// False if that has changed no sample.
    bool clean(std::span<Sample> samples);

    /// The latest samples that may yet change: all before the first search, and then those of the
    /// present block, if a tone turns out to have jumped in it.
    int unsettled() const
    {
        if (d_search_interval == 0) {
            return (d_first_blocks - d_blocks_to_search) * d_block + d_filled;
        }
        return d_tones.empty() ? 0 : d_filled;
    }

    /// Of the tones that are being subtracted, in cycles a sample. DC is not among them.
    void append_frequencies(std::vector<double>& frequencies) const;

private:
    struct Tone {
        AdaptiveTracker<3> phase; ///< radians, at the middle of the present block
        AdaptiveTracker<1> size;  ///< over `unit`
        double unit;
        bool is_dc;
        Samples wave;           ///< of unit size, over the present block
        double subtracted = 1;  ///< the size, or 0 while that is too faint to tell from noise
        int faint_blocks = 0;   ///< in a row
        bool is_proven = false; ///< its size has been measured well
        bool is_lost = false;
    };

    void end_block(Sample* end);
    void measure(std::span<Sample> block);
    void follow_jump(Tone& tone, std::span<Sample> block) const;
    void drop_lost_tones();
    void search(std::span<Sample> window, bool is_first);
    bool add_tone(const SpectralLine& line, double scale, int count);
    void predict();
    double frequency_of(const Tone& tone) const { return tone.phase[1] / (two_pi * d_block); }

    int d_block;
    int d_first_blocks;
    int d_filled = 0; ///< samples of the present block
    int d_blocks_to_search;
    int d_search_interval = 0; ///< in blocks; 0 before the first search
    LineFinder d_finder;
    std::vector<Tone> d_tones;
    std::vector<double> d_suspects; ///< frequencies of the latest search's unconfirmed lines
    Samples d_ones, d_predicted, d_scaled;
};

} // namespace gr::kofdm
