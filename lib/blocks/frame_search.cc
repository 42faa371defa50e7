#include "blocks/frame_search.h"

#include "blocks/log.h"
#include "blocks/messages.h"

#include <algorithm>

namespace gr::kofdm {

FrameSearch::FrameSearch(const FormatPointer& format, int antennas, bool follows_rx_rate,
                         bool passes_bodies)
    : d_synchronizer(format, antennas, passes_bodies), d_sample_rate(format->sample_rate()),
      d_follows_rx_rate(follows_rx_rate)
{
}

void FrameSearch::push(std::span<const void* const> antennas, int count, std::uint64_t first,
                       const std::vector<gr::tag_t>& tags, gr::logger& log)
{
    static const pmt::pmt_t rate_key = pmt::mp("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::mp("rx_freq");
    while (d_marks.size() > 1 && d_marks[1].position <= d_synchronizer.begin()) {
        d_marks.pop_front();
    }
    const auto position_of = [&](const gr::tag_t& tag) {
        return d_synchronizer.end() + static_cast<std::int64_t>(tag.offset - first);
    };
    // A sample's `rx_rate` is judged last, by its other tags.
    for (const auto& tag : tags) {
        if (const auto time = tag.key == time_key() ? time_of(tag.value) : std::nullopt) {
            note_time(position_of(tag), *time);
        } else if (tag.key == frequency_key && pmt::is_real(tag.value)) {
            note_frequency(position_of(tag), pmt::to_double(tag.value));
        }
    }
    for (const auto& tag : tags) {
        if (tag.key == rate_key && pmt::is_real(tag.value)) {
            note_rate(position_of(tag), pmt::to_double(tag.value), log);
        }
    }
    d_synchronizer.push(antennas, count);
}

/// A USRP tags a retune too, but then the time agrees with the count.
void FrameSearch::note_time(std::int64_t position, Timestamp time)
{
    if (!d_marks.empty() &&
        std::abs(time - time_at(d_marks.back(), position)) * d_sample_rate > 1.5) {
        ++d_overflows;
    }
    d_marks.push_back({position, time});
}

void FrameSearch::note_frequency(std::int64_t position, double frequency)
{
    if (d_tagged_frequency != frequency) {
        d_retuned_at = position;
    }
    d_tagged_frequency = frequency;
}

/// A radio without a clock only repeats its settings after an overflow.
void FrameSearch::note_rate(std::int64_t position, double rate, gr::logger& log)
{
    if (d_tagged_rate == rate) {
        d_overflows += d_marks.empty() && position != d_retuned_at ? 1 : 0;
    } else if (d_follows_rx_rate) {
        d_sample_rate = rate >= 1 && rate < 1e12 ? rate : d_sample_rate;
    } else if (std::abs(rate / d_sample_rate - 1) > 1e-3 && !d_marks.empty()) {
        log_line(log, spdlog::level::warn,
                 "the stream's rx_rate is not the block's sample_rate, which times and frequencies "
                 "follow");
    }
    d_tagged_rate = rate;
}

Timestamp FrameSearch::time_at(const Mark& mark, std::int64_t position) const
{
    return mark.time + static_cast<double>(position - mark.position) / d_sample_rate;
}

Frame FrameSearch::stamped(const Synchronizer::Found& found) const
{
    Frame frame = found.frame;
    const std::int64_t start = std::max<std::int64_t>(frame.acquisition.start(), 0);
    const auto mark = std::find_if(d_marks.rbegin(), d_marks.rend(),
                                   [start](const Mark& each) { return each.position <= start; });
    if (mark != d_marks.rend()) {
        frame.time = time_at(*mark, start);
    }
    return frame;
}

Statistics FrameSearch::statistics() const
{
    Statistics statistics;
    d_synchronizer.count(statistics, d_sample_rate);
    statistics.overflows = d_overflows;
    return statistics;
}

} // namespace gr::kofdm
