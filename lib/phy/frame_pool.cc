#include "phy/frame_pool.h"

#include <algorithm>
#include <chrono>
#include <utility>

namespace gr::kofdm::phy {
namespace {

/// The queue is full when it holds both this many samples and two frames for each worker. A live
/// one must ride out the moments in which the system takes the cores away.
constexpr double full_samples = 1 << 19;
constexpr double full_live_samples = 1 << 21;

/// From this many samples on, a live receiver gives each frame one pass only.
constexpr std::size_t hurried_samples = 1 << 17;

int worker_count(const Concurrency& concurrency)
{
    require_range("threads", concurrency.threads, 0, 64);
    const int cores = std::clamp(static_cast<int>(std::thread::hardware_concurrency()), 1, 8);
    return concurrency.threads > 0 ? concurrency.threads : concurrency.live ? cores : 1;
}

} // namespace

FramePool::FramePool(FormatPointer format, int antennas, const ReceiverConfig& config,
                     const Concurrency& concurrency, Delivery deliver)
    : d_format(std::move(format)), d_antennas(antennas), d_is_live(concurrency.live),
      d_deliver(std::move(deliver)), d_workers(worker_count(concurrency))
{
    configure(config);
    if (has_threads()) {
        for (auto& worker : d_workers) {
            worker.thread = std::thread([this, &worker] { serve(worker); });
        }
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
    std::vector<std::unique_ptr<FrameReceiver>> receivers(d_workers.size());
    for (auto& receiver : receivers) {
        receiver = std::make_unique<FrameReceiver>(d_format, config, d_antennas);
    }
    const std::lock_guard lock(d_mutex);
    for (std::size_t index = 0; index < receivers.size(); ++index) {
        d_workers[index].successor = std::move(receivers[index]);
    }
}

double FramePool::fullness() const
{
    return std::min(static_cast<double>(d_backlog_samples) /
                        (d_is_live ? full_live_samples : full_samples),
                    count_of(d_slots) / (2.0 * count_of(d_workers)));
}

bool FramePool::make_room()
{
    std::unique_lock lock(d_mutex);
    if (d_is_live && fullness() >= 1) {
        ++d_statistics.dropped;
        return false;
    }
    d_work_left.wait(lock, [this] { return fullness() < 1; });
    return true;
}

void FramePool::submit(Job& job)
{
    std::unique_lock lock(d_mutex);
    d_backlog_samples += job.samples[0].size();
    d_slots.push_back({{job.frame, std::exchange(job.samples, {}), job.with_details}, {}, false});
    if (!d_spent.empty()) {
        job.samples = std::move(d_spent.back());
        d_spent.pop_back();
    }
    if (has_threads()) {
        lock.unlock();
        d_work_came.notify_one();
    } else {
        decode_next(d_workers[0], lock);
    }
}

void FramePool::serve(Worker& worker)
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_work_came.wait(lock, [this] { return d_is_closing || d_begun < d_slots.size(); });
        if (d_is_closing) {
            return;
        }
        decode_next(worker, lock);
    }
}

void FramePool::decode_next(Worker& worker, std::unique_lock<std::mutex>& lock)
{
    Slot& slot = d_slots[d_begun++];
    if (worker.successor) {
        worker.receiver = std::move(worker.successor);
    }
    const bool one_pass =
        d_is_live && d_backlog_samples > hurried_samples && d_slots.size() > d_workers.size();
    d_statistics.hurried += one_pass ? 1 : 0;

    lock.unlock();
    const auto start = std::chrono::steady_clock::now();
    slot.reception = worker.receiver->receive(slot.job.frame, slot.job.samples,
                                              {slot.job.with_details, one_pass});
    const std::chrono::duration<double> busy = std::chrono::steady_clock::now() - start;
    lock.lock();

    d_busy_seconds += busy.count();
    slot.is_done = true;
    for (; !d_slots.empty() && d_slots.front().is_done; d_slots.pop_front(), --d_begun) {
        Slot& oldest = d_slots.front();
        ++(oldest.reception.payload ? d_statistics.frames : d_statistics.bad_checksums);
        d_deliver(oldest.job.frame, oldest.reception);
        d_backlog_samples -= oldest.job.samples[0].size();
        if (d_spent.size() < 2 * d_workers.size()) {
            d_spent.push_back(std::move(oldest.job.samples));
        }
    }
    d_work_left.notify_all();
}

void FramePool::finish()
{
    std::unique_lock lock(d_mutex);
    d_work_left.wait(lock, [this] { return d_slots.empty(); });
}

void FramePool::count(Statistics& statistics) const
{
    const std::lock_guard lock(d_mutex);
    statistics.frames = d_statistics.frames;
    statistics.bad_checksums = d_statistics.bad_checksums;
    statistics.dropped = d_statistics.dropped;
    statistics.hurried = d_statistics.hurried;
    statistics.backlog = d_slots.size();
    const double seconds = static_cast<double>(statistics.samples) / d_format->link().sample_rate;
    statistics.load = seconds > 0 ? d_busy_seconds / (seconds * count_of(d_workers)) : 0;
}

} // namespace gr::kofdm::phy
