#pragma once

#include "stream/found_frame.h"

namespace gr::kofdm {

/// Looks for a sign of a second frame under each frame, and then marks out the busy stretch of the
/// stream around both. It sees only samples, so the result does not wait for any decoding.
class CollisionWatch {
public:
    /// An STF repeats after `period` samples, and a frame's echoes end within `guard`.
    CollisionWatch(int period, int guard) : d_period(period), d_guard(guard) {}

    /// Takes a frame and its corrected samples, in the order of the frames' ends.
    void examine(const FoundFrame& found, const std::vector<Samples>& samples);

    struct Stretch {
        std::int64_t begin = 0, end = 0;
    };

    /// The stretch, once the air has become quiet or the stream has ended.
    std::optional<Stretch> whole_stretch(const HeldSamples& held, bool has_ended);
    bool is_open() const { return d_stretch && d_is_open; }
    void drop() { d_stretch.reset(); }

    /// The first sample that it still needs.
    std::optional<std::int64_t> begin() const
    {
        return d_stretch ? std::optional(d_stretch->begin) : std::nullopt;
    }

private:
    bool shows_another(const FoundFrame& found, const Samples& samples, double floor) const;
    bool has_weaker_tail(const HeldSamples& held) const;

    int d_period, d_guard;
    std::optional<Stretch> d_stretch;
    bool d_is_open = false; ///< or else only what follows the frame could yet be a sign
    bool d_is_whole = false;
    std::int64_t d_limit = 0;
    int d_antenna = 0;
    double d_quiet_power = 0; ///< on that antenna, like the next two
    double d_least_tail = 0, d_most_tail = 0;
};

} // namespace gr::kofdm
