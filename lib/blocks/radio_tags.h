#pragma once

#include "stream/stream_marks.h"

#include <gnuradio/block.h>

#include <limits>
#include <optional>

namespace gr::kofdm {

/// Turns a radio's `rx_time`, `rx_rate` and `rx_freq` tags into a stream's marks.
class RadioTags {
public:
    /// A block that is not told its sample rate `trusts_first_rate`. Any other takes a first
    /// `rx_rate` that differs from its own for that of a radio behind a resampler.
    explicit RadioTags(StreamMarks& marks, bool trusts_first_rate = false)
        : d_marks(marks), d_link_rate(marks.sample_rate()), d_trusts_first_rate(trusts_first_rate)
    {
    }

    /// `tags` are in order. The marks count a sample `shift` further than the scheduler does.
    void read(const std::vector<gr::tag_t>& tags, std::int64_t shift, gr::logger& log);

private:
    void note_rate(std::int64_t position, double rate, gr::logger& log);

    StreamMarks& d_marks;
    double d_link_rate;
    bool d_trusts_first_rate;
    std::optional<double> d_tagged_rate;
    double d_resampling = 1; ///< the stream's rate over the tagged one
    std::int64_t d_retuned_at = -1;
    std::int64_t d_first_tagged = std::numeric_limits<std::int64_t>::max(); ///< time or frequency
};

} // namespace gr::kofdm
