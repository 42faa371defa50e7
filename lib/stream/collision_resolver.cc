#include "stream/collision_resolver.h"

#include "numeric/sample_kernels.h"
#include "receiver/frame_subtractor.h"
#include "stream/synchronizer.h"

namespace gr::kofdm {
namespace {

/// Of a sample, as attempts.h counts it.
constexpr double search_work = 0.25;
constexpr double subtraction_work = 4;

struct Reading {
    Frame frame;
    std::vector<Samples> samples;
    Claim claim;
};

bool overlap(const Frame& frame, const Frame& other)
{
    return frame.acquisition.origin < other.acquisition.origin + other.samples &&
           other.acquisition.origin < frame.acquisition.origin + frame.samples;
}

/// The strongest first.
std::vector<Reading> search(const FormatPointer& format, const std::vector<Samples>& samples)
{
    Synchronizer synchronizer(format, count_of(samples), Synchronizer::Use::second_look);
    std::vector<const void*> rows(samples.size());
    std::ranges::transform(samples, rows.begin(), [](const Samples& own) { return own.data(); });
    synchronizer.push(rows, count_of(samples[0]));
    synchronizer.finish();
    std::vector<Reading> found;
    for (; synchronizer.has_whole_frame(); synchronizer.drop()) {
        Reading& reading = found.emplace_back();
        reading.claim = synchronizer.take_samples(reading.samples);
        reading.frame = synchronizer.pending().front().frame;
    }
    std::ranges::sort(found, std::greater{}, [](const Reading& reading) {
        const Acquisition& own = reading.frame.acquisition;
        return own.power / (own.gain * own.gain);
    });
    return found;
}

/// From the stretch's samples to the stream's.
void move_to(const Frame& place, double link_rate, const Samples& raw, Frame& frame)
{
    if (place.time) {
        frame.time = *place.time + static_cast<double>(frame.first_sample()) /
                                       (link_rate * place.acquisition.rate_ratio);
    }
    frame.acquisition.origin += place.acquisition.origin;
    frame.user = place.user;
    frame.search = place.search;
    frame.centre = place.centre;
    frame.offset_hz = place.offset_hz;
    frame.frequency_hz = place.frequency_hz;
    frame.filter = place.filter;
    const int antennas = count_of(place.raw) / place.samples;
    const std::int64_t first =
        std::max<std::int64_t>(frame.first_sample() - place.acquisition.origin, 0);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const auto own =
            std::span(place.raw)
                .subspan(static_cast<std::size_t>(antenna) * place.samples, place.samples)
                .subspan(first);
        const auto heard = own.first(std::min(frame.samples, count_of(own)));
        frame.powers.push_back(mean_power(heard));
        if (!raw.empty()) {
            const auto start = raw.begin() + place.decimation * (heard.data() - place.raw.data());
            frame.raw.insert(frame.raw.end(), start, start + place.decimation * std::ssize(heard));
            frame.raw.resize(static_cast<std::size_t>(antenna + 1) * place.decimation *
                             frame.samples);
        }
    }
    frame.decimation = place.decimation;
}

} // namespace

bool is_same_frame(std::int64_t start, std::int64_t other_start)
{
    // Two preambles that are closer than an STF cannot be told apart.
    constexpr int closest = 128;
    return std::abs(start - other_start) < closest;
}

std::vector<ReadFrame> resolve_collision(const FormatPointer& format, FrameReceiver& receiver,
                                         const Frame& place, std::vector<Samples>& samples,
                                         const Samples& whole, Request request, double& work)
{
    std::vector<ReadFrame> read;
    FrameSubtractor subtractor(format);
    const double one_search = search_work * place.samples;
    // After the first round, only a frame that the round before has uncovered can gain.
    for (std::size_t earlier = 0, round = 0;
         work > one_search && (round == 0 || earlier < read.size()); ++round) {
        work -= one_search;
        const std::size_t first_new = read.size();
        for (Reading& reading : search(format, samples)) {
            Frame& frame = reading.frame;
            const auto overlaps = [&](const ReadFrame& other) {
                return overlap(frame, other.frame);
            };
            const auto is_same = [&](const ReadFrame& other) {
                return is_same_frame(frame.first_sample(), other.frame.first_sample());
            };
            const auto latest = std::span(read).subspan(earlier, first_new - earlier);
            const double one_subtraction = subtraction_work * frame.samples;
            if (work < one_subtraction + least_work * frame.samples ||
                std::ranges::any_of(read, is_same) ||
                std::ranges::any_of(std::span(read).subspan(first_new), overlaps) ||
                (round > 0 && std::ranges::none_of(latest, overlaps))) {
                continue;
            }
            frame.acquisition.rate_ratio = place.acquisition.rate_ratio;
            // Half is left to the frames under this one.
            const double allowance =
                std::max((work - one_subtraction) / 2, least_work * frame.samples);
            Reception reception = receiver.receive(frame, reading.samples, request, {allowance});
            work -= reception.work;
            if (reception.is_whole) {
                work -= one_subtraction;
                subtractor.subtract(frame, reception, samples);
                read.push_back({std::move(frame), std::move(reception), round > 0});
            }
        }
        earlier = first_new;
    }
    for (ReadFrame& each : read) {
        move_to(place, format->sample_rate(),
                request.raw && place.decimation == 1 ? place.raw : whole, each.frame);
    }
    std::ranges::sort(read, {}, [](const ReadFrame& each) {
        return each.frame.acquisition.origin + each.frame.samples;
    });
    return read;
}

} // namespace gr::kofdm
