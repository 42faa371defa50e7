// What the stages of a receiver tell each other about a frame.
#pragma once

#include "formats/frame_format.h"
#include "numeric/require.h"
#include "numeric/timestamp.h"
#include "sync/acquisition.h"

#include <gnuradio/kofdm/statistics.h>

#include <map>

namespace gr::kofdm {

class WhiteningFilter;

inline int checked_antennas(int antennas)
{
    require_range("the number of receive antennas", antennas, 1, max_antennas);
    return antennas;
}

struct Frame {
    Acquisition acquisition;
    Header header;
    std::optional<Timestamp> time; ///< of its start, if the stream tells
    std::optional<int> user{};     ///< if the link has several
    int samples = 0;
    std::string_view standard{};  ///< that it follows, if any
    std::vector<double> powers{}; ///< each antenna's mean in the input; empty in the open chain
    Samples raw{}; ///< the input during the frame, [antenna][sample], if it was asked for
    std::optional<double> frequency_hz{}; ///< the centre of its channel, if the stream tells
    std::optional<int> heard{};           ///< its samples, if its signal ends early
    std::shared_ptr<const WhiteningFilter> filter{}; ///< that its samples have passed
    Metadata said{};                                 ///< by its header, beside the MCS
    std::optional<int> search{};                     ///< that found it, if the stream has several

    // In a channel whose halves are channels too. The acquisition and `samples` are a half's own.
    int decimation = 1;             ///< the input's samples for each of those
    std::optional<double> centre{}; ///< of its channel, in cycles a sample of the input
    double offset_hz = 0;           ///< the same

    /// In the input. A recording may begin within a preamble.
    std::int64_t first_sample() const
    {
        return decimation * std::max<std::int64_t>(acquisition.start(), 0);
    }
};

/// What a frame of this user has as its `user`.
inline std::optional<int> user_among_several(const LinkConfig& link, int user)
{
    return link.bands.size() > 1 ? std::optional(user) : std::nullopt;
}

/// The formats that one receiver listens to, by their frames' `search`.
using UserFormats = std::map<std::optional<int>, FormatPointer>;

/// What stood in the way of a frame that was rescued.
struct Disturbances {
    bool impulses = false;
    bool bursts = false;
    bool long_echo = false;
    bool ici = false;
    bool iq_image = false;
    bool jammer = false;     ///< from one place, on a part of the frame
    bool oscillator = false; ///< phase noise, or a step of phase or gain
    double linewidth_hz = 0;

    bool operator==(const Disturbances&) const = default;
};

inline void count_rescue(const Disturbances& found, Statistics& statistics)
{
    ++statistics.rescued;
    statistics.impulses += found.impulses ? 1 : 0;
    statistics.bursts += found.bursts ? 1 : 0;
    statistics.long_echoes += found.long_echo ? 1 : 0;
    statistics.ici += found.ici ? 1 : 0;
    statistics.iq_images += found.iq_image ? 1 : 0;
    statistics.jammed += found.jammer ? 1 : 0;
    statistics.phase_noise += found.oscillator ? 1 : 0;
    statistics.linewidth_hz = found.linewidth_hz > 0 ? found.linewidth_hz : statistics.linewidth_hz;
}

inline void copy_rescues(const Statistics& from, Statistics& to)
{
    for (const auto count : {&Statistics::rescued, &Statistics::impulses, &Statistics::bursts,
                             &Statistics::long_echoes, &Statistics::ici, &Statistics::iq_images,
                             &Statistics::jammed, &Statistics::phase_noise}) {
        to.*count = from.*count;
    }
    to.linewidth_hz = from.linewidth_hz;
}

/// What the estimator measured.
struct FrameReport {
    double snr_db = 0; ///< the frame's mean power over the noise in the whole sampled band
    double cfo_hz = 0;
    double doppler_hz = 0;
    int iterations = 0;
};

} // namespace gr::kofdm
