#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace gr::kofdm {

/// What a receiver has seen since it was made. They tell apart the reasons why nothing decodes.
struct Statistics {
    std::uint64_t samples = 0;    ///< of each antenna
    std::uint64_t not_finite = 0; ///< NaN or infinite values, read as 0
    std::uint64_t overflows = 0;  ///< places at which the radio has tagged a loss of samples
    std::uint64_t preambles = 0;
    std::uint64_t bad_headers = 0;
    std::uint64_t incomplete = 0; ///< frames whose last sample has not come
    std::uint64_t bad_checksums = 0;
    std::uint64_t frames = 0;  ///< with a good CRC
    std::uint64_t hurried = 0; ///< frames that got one pass only, as work had backed up
    std::uint64_t dropped = 0; ///< frames that got none
    std::uint64_t backlog = 0; ///< frames that wait or are being decoded
    double load = 0;           ///< the workers' mean busy time, over the time of the samples
    std::uint64_t errors = 0;  ///< frames lost to an exception, such as for lack of memory

    /// Frames that only the search for interference saved, and how many of them had each kind.
    std::uint64_t rescued = 0;
    std::uint64_t impulses = 0;
    std::uint64_t bursts = 0;      ///< or other interference in a part of the frame or the band
    std::uint64_t long_echoes = 0; ///< beyond the guard
    std::uint64_t ici = 0;         ///< from a channel that changes within a symbol
    std::uint64_t iq_images = 0;   ///< from the transmitter's IQ imbalance

    std::vector<double> tones_hz;              ///< that are being subtracted
    std::vector<int> antenna_delays;           ///< in the latest frame, in samples
    std::vector<std::uint64_t> antenna_unused; ///< the frames in which each was of no use

    /// Those that went through the decoder. An A-MPDU is one, but may give many `frames`.
    std::uint64_t transmissions = 0;
    std::map<std::string, std::uint64_t> unread; ///< frames of kinds that cannot be read, by kind

    /// A lasting disturbance's power over the noise that whitening leaves; 0 while there is none.
    double nulled_db = 0;
    std::uint64_t jammed = 0;      ///< rescued frames in a part of which a jammer was nulled
    std::uint64_t phase_noise = 0; ///< those whose oscillator wandered or stepped
    double linewidth_hz = 0;       ///< of the latest that wandered
    std::uint64_t collisions = 0;  ///< frames that were read once another had been subtracted
};

} // namespace gr::kofdm
