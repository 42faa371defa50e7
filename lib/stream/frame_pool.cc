#include "stream/frame_pool.h"

#include "stream/duplicates.h"

#ifdef __linux__
#include <unistd.h>
#endif

#include <algorithm>
#include <chrono>
#include <utility>

namespace gr::kofdm {
namespace {

/// The queue is full when it holds both this many samples and two frames for each worker. A live
/// one must ride out the moments in which the system takes the cores away.
constexpr double full_samples = 1 << 19;
constexpr double full_live_samples = 1 << 21;

/// Live, a frame may take this much work, about 0.1 s, or the frames behind it would fill the
/// queue. The backlog lowers that, down to one pass at so many samples.
constexpr double most_live_work = 1 << 21;
constexpr double hurried_samples = 1 << 17;

/// What the submitter leaves to each other worker, to last while it searches, prints or decodes a
/// hard frame: so many frames, and so many samples.
constexpr std::size_t spare_frames = 24;
constexpr std::size_t spare_samples = 1 << 16;

/// Short frames are not each worth waking a worker for.
constexpr std::size_t waking_samples = 1 << 13;

int worker_count(const Concurrency& concurrency)
{
    require_range("threads", concurrency.threads, 0, 64);
    return concurrency.threads > 0 ? concurrency.threads : concurrency.live ? useful_threads() : 1;
}

/// When the cores run out, frames may be dropped, but the radio and the search must go on.
void give_way()
{
#ifdef __linux__ // Elsewhere this would lower the whole process.
    [[maybe_unused]] const int niceness = nice(10);
#endif
}

/// The settings count the samples of the whole channel.
ReceiverConfig config_for(const FrameFormat& format, const FrameFormat& whole,
                          ReceiverConfig config)
{
    require(
        !config.prior || !whole.half(),
        "wifi-40 takes no prior, as its frames have two sample rates; delay_span holds for both");
    if (config.delay_span && whole.half() && !format.half()) {
        config.delay_span = divide_up(*config.delay_span, 2);
    }
    return config;
}

/// Runs `action`, and returns what it threw. On a worker, an exception would end the process.
template <typename Action>
std::optional<std::string> failure_of(const Action& action)
{
    try {
        action();
        return std::nullopt;
    } catch (const std::exception& error) {
        return error.what();
    } catch (...) {
        return "an unknown exception";
    }
}

} // namespace

/// One search cannot keep more than eight workers busy.
int useful_threads()
{
    return std::clamp(static_cast<int>(std::thread::hardware_concurrency()), 1, 8);
}

FramePool::FramePool(UserFormats formats, int antennas, const ReceiverConfig& config,
                     const Concurrency& concurrency, Delivery deliver, Failure report_failure)
    : d_formats(std::move(formats)), d_antennas(antennas), d_is_live(concurrency.live),
      d_deliver(std::move(deliver)), d_report_failure(std::move(report_failure)),
      d_workers(worker_count(concurrency))
{
    configure(config);
    for (auto& worker : std::span(d_workers).subspan(d_is_live ? 0 : 1)) {
        worker.thread = std::thread([this, &worker] { serve(worker); });
    }
}

FramePool::~FramePool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_is_closing = true;
    }
    d_work_came.notify_all();
    for (auto& worker : d_workers) {
        if (worker.thread.joinable()) {
            worker.thread.join();
        }
    }
}

void FramePool::configure(const ReceiverConfig& config)
{
    std::vector<Receivers> receivers(d_workers.size());
    for (auto& own : receivers) {
        for (const auto& [user, format] : d_formats) {
            own[user] = std::make_unique<FrameReceiver>(
                format, config_for(*format, *d_formats.begin()->second, config), d_antennas);
        }
    }
    const std::lock_guard lock(d_mutex);
    for (std::size_t index = 0; index < receivers.size(); ++index) {
        d_workers[index].successors = std::move(receivers[index]);
    }
}

double FramePool::fullness(const Backlog& backlog) const
{
    return std::min(static_cast<double>(backlog.samples) /
                        (d_is_live ? full_live_samples : full_samples),
                    static_cast<double>(backlog.frames) / (2.0 * count_of(d_workers)));
}

double FramePool::live_share(const Backlog& backlog, std::size_t own_samples) const
{
    const auto others = static_cast<double>(backlog.samples - own_samples);
    return backlog.frames > d_workers.size() ? std::max(1 - others / hurried_samples, 0.0) : 1;
}

bool FramePool::is_hurried(std::optional<int> user)
{
    const std::lock_guard lock(d_mutex);
    return d_is_live && live_share(d_backlogs[user], 0) == 0;
}

/// A file's next frame waits until its allowance is known.
bool FramePool::can_begin()
{
    return waiting() > 0 &&
           (d_is_live || d_backlogs[d_slots[d_begun].job.frame.search].budget.is_ready());
}

bool FramePool::make_room(std::optional<int> user)
{
    std::unique_lock lock(d_mutex);
    if (d_is_live && fullness(d_backlogs[user]) >= 1) {
        ++d_statistics.dropped;
        return false;
    }
    while (fullness(d_backlogs[user]) >= 1) {
        help_or_wait(lock);
    }
    return true;
}

void FramePool::submit(Job& job)
{
    std::unique_lock lock(d_mutex);
    const std::size_t length = job.samples.empty() ? 0 : job.samples[0].size();
    d_backlogs[job.frame.search].samples += length;
    ++d_backlogs[job.frame.search].frames;
    d_slots.push_back(
        {{job.frame, std::exchange(job.samples, {}), job.claim, job.request, job.is_collision,
          job.may_be_read, job.has_twin, job.is_twin, std::exchange(job.input, {})},
         length,
         {},
         {},
         false});
    if (!d_spent.empty()) {
        job.samples = std::move(d_spent.back());
        d_spent.pop_back();
    }
    d_waiting_samples += length;
    const std::size_t others = d_workers.size() - 1;
    if (!d_is_live && waiting() > spare_frames * others &&
        d_waiting_samples > spare_samples * others && can_begin()) {
        decode_next(d_workers[0], lock);
    }
    const bool wakes = d_is_live || d_waiting_samples >= waking_samples;
    lock.unlock();
    if (wakes) {
        d_work_came.notify_one();
    }
}

bool FramePool::is_nearly_idle() const
{
    const std::lock_guard lock(d_mutex);
    return 2 * d_waiting_samples < spare_samples * (d_workers.size() - 1);
}

void FramePool::share(int count, const Task& task)
{
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_tasks_left = count;
    if (count > 1) {
        d_work_came.notify_all();
    }
    while (d_tasks_left > 0) {
        run_task(d_workers[0], lock);
    }
    d_work_left.wait(lock, [this] { return d_tasks_running == 0; });
}

void FramePool::run_task(Worker& worker, std::unique_lock<std::mutex>& lock)
{
    const int task = --d_tasks_left;
    ++d_tasks_running;
    lock.unlock();
    failure_of([&] { (*d_task)(task, static_cast<int>(&worker - d_workers.data())); });
    lock.lock();
    if (--d_tasks_running == 0 && d_tasks_left == 0) {
        d_work_left.notify_all();
    }
}

void FramePool::serve(Worker& worker)
{
    if (d_is_live) {
        give_way();
    }
    std::unique_lock lock(d_mutex);
    while (true) {
        d_work_came.wait(lock, [this] { return d_is_closing || d_tasks_left > 0 || can_begin(); });
        if (d_is_closing) {
            return;
        }
        if (d_tasks_left > 0) {
            run_task(worker, lock);
            continue;
        }
        decode_next(worker, lock);
        if (d_is_live || waiting() == 0) {
            deliver_decoded(lock);
        }
        d_work_left.notify_all();
    }
}

void FramePool::decode_next(Worker& worker, std::unique_lock<std::mutex>& lock)
{
    Slot& slot = d_slots[d_begun++];
    d_waiting_samples -= slot.length;
    if (!worker.successors.empty()) {
        worker.receivers = std::exchange(worker.successors, {});
    }
    if (const Frame& frame = slot.job.frame; !frame.header.unread.empty()) {
        slot.reception.report = preamble_report(*d_formats.at(frame.search), frame.acquisition);
        slot.is_done = true;
        return;
    }
    Backlog& backlog = d_backlogs[slot.job.frame.search];
    const Budget::Grant grant = backlog.budget.grant(slot.job.claim);
    Allowance allowance = grant.allowance;
    if (d_is_live) {
        const double share = live_share(backlog, slot.length);
        const double one_pass = least_work * slot.job.frame.samples;
        allowance.work = std::min(allowance.work, std::max(share * most_live_work, one_pass));
        d_statistics.hurried += share == 0 && !slot.job.is_collision ? 1 : 0;
    }

    lock.unlock();
    const auto start = std::chrono::steady_clock::now();
    slot.failure = failure_of([&] {
        Job& job = slot.job;
        FrameReceiver& receiver = *worker.receivers.at(job.frame.search);
        if (!job.is_collision) {
            Request request = job.request;
            request.unchecked = request.unchecked || job.has_twin || job.is_twin;
            slot.reception = receiver.receive(job.frame, job.samples, request, allowance);
            return;
        }
        double left = allowance.work;
        slot.collided = resolve_collision(d_formats.at(job.frame.search), receiver, job.frame,
                                          job.samples, job.input, job.request, left);
        slot.reception.work = allowance.work - left;
    });
    const std::chrono::duration<double> busy = std::chrono::steady_clock::now() - start;
    lock.lock();

    d_busy_seconds += busy.count();
    slot.is_done = true;
    const bool holds_others_up = waiting() > 0 && !can_begin();
    backlog.budget.settle(grant, slot.reception);
    if (holds_others_up) {
        d_work_came.notify_all();
    }
    auto samples = std::move(slot.job.samples);
    if (d_spent.size() < spare_frames * d_workers.size()) {
        d_spent.push_back(std::move(samples));
    }
}

bool FramePool::can_deliver() const
{
    return !d_slots.empty() && d_slots[0].is_done &&
           (!d_slots[0].job.has_twin || (d_slots.size() > 1 && d_slots[1].is_done));
}

bool FramePool::is_new(const Frame& frame)
{
    return std::ranges::none_of(d_backlogs[frame.search].delivered, [&](const Delivered& other) {
        return is_same_frame(frame.first_sample(), other.start);
    });
}

/// Of a duplicate that the other half has delivered. A collision keeps the two from being twins.
bool FramePool::is_copy(const Frame& frame, const Reception& reception)
{
    const auto fingerprint = fingerprint_of(frame, reception);
    return fingerprint &&
           std::ranges::any_of(d_backlogs[1 - frame.search.value_or(0)].delivered,
                               [&](const Delivered& other) {
                                   return other.fingerprint == fingerprint &&
                                          is_same_frame(frame.first_sample(), other.start);
                               });
}

void FramePool::merge_twins(Slot& first, Slot& second)
{
    if (first.failure || second.failure) {
        return;
    }
    if (auto both = as_duplicate({first.job.frame, first.reception},
                                 {second.job.frame, second.reception})) {
        both->frame.search = first.job.frame.search;
        first.job.frame = std::move(both->frame);
        first.reception = std::move(both->reception);
        second.is_merged = true;
        ++d_merged;
    }
}

/// The lock is not held during a delivery, or a worker of low priority would hold up the search.
void FramePool::deliver_decoded(std::unique_lock<std::mutex>& lock)
{
    if (std::exchange(d_is_delivering, true)) {
        return; // The thread that is at it takes these frames too.
    }
    for (; can_deliver(); d_slots.pop_front(), --d_begun) {
        Slot& oldest = d_slots.front();
        if (oldest.job.has_twin) {
            merge_twins(oldest, d_slots[1]);
        }
        const Job& job = oldest.job;
        if (!job.request.unchecked) {
            oldest.reception.unchecked.clear();
        }
        if (oldest.failure ||
            (!job.is_collision && !oldest.is_merged && (!job.may_be_read || is_new(job.frame)) &&
             !is_copy(job.frame, oldest.reception))) {
            deliver(job.frame, oldest.reception, oldest.failure, lock);
        }
        for (const ReadFrame& read : oldest.collided) {
            if (is_new(read.frame) && !is_copy(read.frame, read.reception)) {
                d_statistics.collisions += read.was_hidden ? 1 : 0;
                deliver(read.frame, read.reception, {}, lock);
            }
        }
        d_backlogs[oldest.job.frame.search].samples -= oldest.length;
        --d_backlogs[oldest.job.frame.search].frames;
    }
    d_is_delivering = false;
    d_work_left.notify_all();
}

void FramePool::deliver(const Frame& frame, const Reception& reception,
                        std::optional<std::string> failure, std::unique_lock<std::mutex>& lock)
{
    // More frames than a busy stretch can hold.
    constexpr std::size_t remembered_frames = 1024;
    // First, so that a listener never has more frames than are counted.
    const std::uint64_t good = reception.payloads.size();
    const std::uint64_t decoded = frame.header.unread.empty() ? 1 : 0;
    const std::uint64_t bad = reception.is_whole ? 0 : decoded;
    d_statistics.frames += good;
    d_statistics.bad_checksums += bad;
    d_statistics.transmissions += decoded;
    lock.unlock();
    if (!failure) {
        failure = failure_of([&] { d_deliver(frame, reception); });
    }
    if (failure && d_report_failure) {
        failure_of([&] { d_report_failure(frame, *failure); });
    }
    lock.lock();
    if (failure) {
        d_statistics.frames -= good;
        d_statistics.bad_checksums -= bad;
        d_statistics.transmissions -= decoded;
        ++d_statistics.errors;
    } else if (reception.rescued) {
        count_rescue(*reception.rescued, d_statistics);
    }
    if (good > 0) {
        auto& delivered = d_backlogs[frame.search].delivered;
        delivered.push_front({frame.first_sample(), fingerprint_of(frame, reception)});
        delivered.resize(std::min(delivered.size(), remembered_frames));
    }
}

/// One step of the submitter towards a shorter queue, which must not be empty.
void FramePool::help_or_wait(std::unique_lock<std::mutex>& lock)
{
    if (can_deliver() && !d_is_delivering) {
        deliver_decoded(lock);
    } else if (!d_is_live && can_begin()) {
        decode_next(d_workers[0], lock);
    } else {
        d_work_left.wait(lock);
    }
}

void FramePool::flush(double seconds)
{
    std::unique_lock lock(d_mutex);
    d_stream_seconds += seconds;
    if (!d_is_live && waiting() > 0) {
        d_work_came.notify_one();
    }
    deliver_decoded(lock);
}

void FramePool::finish()
{
    std::unique_lock lock(d_mutex);
    while (!d_slots.empty()) {
        help_or_wait(lock);
    }
}

void FramePool::count(Statistics& statistics) const
{
    const std::lock_guard lock(d_mutex);
    statistics.preambles -= std::min(d_merged, statistics.preambles);
    statistics.frames = d_statistics.frames;
    statistics.bad_checksums = d_statistics.bad_checksums;
    statistics.transmissions = d_statistics.transmissions;
    copy_rescues(d_statistics, statistics);
    statistics.errors = d_statistics.errors;
    statistics.collisions = d_statistics.collisions;
    statistics.dropped = d_statistics.dropped;
    statistics.hurried = d_statistics.hurried;
    statistics.backlog = d_slots.size();
    statistics.load = d_stream_seconds > 0 ? d_busy_seconds / (d_stream_seconds * workers()) : 0;
}

} // namespace gr::kofdm
