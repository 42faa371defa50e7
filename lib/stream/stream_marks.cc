#include "stream/stream_marks.h"

#include <utility>

namespace gr::kofdm {

StreamMarks::Mark StreamMarks::Mark::moved_to(std::int64_t later) const
{
    Mark moved{later, sample_rate, frequency_hz, time};
    if (time) {
        moved.time = *time + static_cast<double>(later - position) / sample_rate;
    }
    return moved;
}

std::deque<StreamMarks::Mark>::iterator StreamMarks::mark_at(std::int64_t position)
{
    auto mark = d_marks.end() - 1;
    while (mark != d_marks.begin() && mark->position > position) {
        --mark;
    }
    return mark->position < position ? d_marks.insert(mark + 1, mark->moved_to(position)) : mark;
}

void StreamMarks::note_time(std::int64_t position, Timestamp time)
{
    constexpr double rounding_samples = 1.5;
    auto mark = mark_at(position);
    const auto counted = std::exchange(mark->time, time);
    if (counted && std::abs(time - *counted) * mark->sample_rate > rounding_samples) {
        note_overflow();
    }
    for (; mark + 1 != d_marks.end(); ++mark) {
        mark[1].time = mark->moved_to(mark[1].position).time;
    }
}

void StreamMarks::note_rate(std::int64_t position, double sample_rate)
{
    if (sample_rate != d_marks.back().sample_rate) {
        const auto first = mark_at(position);
        first->is_retune = true;
        std::for_each(first, d_marks.end(), [&](Mark& mark) { mark.sample_rate = sample_rate; });
    }
}

bool StreamMarks::note_frequency(std::int64_t position, std::optional<double> frequency_hz)
{
    if (frequency_hz == d_marks.back().frequency_hz) {
        return false;
    }
    const auto first = mark_at(position);
    first->is_retune = true;
    std::for_each(first, d_marks.end(), [&](Mark& mark) { mark.frequency_hz = frequency_hz; });
    return true;
}

void StreamMarks::forget_before(std::int64_t position)
{
    while (d_marks.size() > 1 && d_marks[1].position <= position) {
        d_marks.pop_front();
    }
}

void StreamMarks::stamp(Frame& frame) const
{
    // A frame's start is an estimate, and may fall just before the retune that it follows.
    constexpr int timing_error = 32;
    const std::int64_t first = frame.first_sample();
    const auto latest_up_to = [this](std::int64_t position) -> const Mark& {
        return *std::find_if(d_marks.rbegin(), d_marks.rend() - 1,
                             [position](const Mark& mark) { return mark.position <= position; });
    };
    const Mark& tuning = latest_up_to(first + timing_error);
    const Mark& clock = tuning.is_retune ? tuning : latest_up_to(first);
    frame.time = clock.moved_to(first).time;
    if (frame.time && frame.time->seconds < 0) { // Tags have no time before 0.
        frame.time = Timestamp{};
    }
    frame.offset_hz = frame.centre.value_or(0) * tuning.sample_rate;
    frame.frequency_hz =
        tuning.frequency_hz ? std::optional(*tuning.frequency_hz + frame.offset_hz) : std::nullopt;
    frame.acquisition.rate_ratio = tuning.sample_rate / d_link_rate;
}

std::optional<std::int64_t> StreamMarks::next_retune(std::int64_t position) const
{
    const auto mark = std::find_if(d_marks.begin(), d_marks.end(), [position](const Mark& each) {
        return each.is_retune && each.position >= position;
    });
    return mark == d_marks.end() ? std::nullopt : std::optional(mark->position);
}

} // namespace gr::kofdm
