#pragma once

#include "stream/budget.h"
#include "stream/collision_resolver.h"

#include <gnuradio/kofdm/statistics.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::kofdm {

/// One for each core, within reason.
int useful_threads();

/// Decodes frames on worker threads, and delivers them in the order in which they came.
/// One thread submits; any may configure and count. The users share the workers, but each has
/// a budget and the queue's limits to itself, so that none crowds out another.
///
/// Waking a thread costs a fifth of an easy frame. So unless the pool is live, the submitting
/// thread is itself the first worker, and frames are delivered several at a time.
class FramePool {
public:
    struct Job {
        Frame frame;
        std::vector<Samples> samples; ///< none of a frame that cannot be read, which is only listed
        Claim claim{};
        Request request{};
        bool is_collision = false; ///< the samples are a busy stretch, and `frame` its place
        bool may_be_read = false;  ///< by such a job before it
        /// The next job began at the same instant in the other half, and may be the same frame.
        bool has_twin = false;
        bool is_twin = false;
        Samples input{}; ///< of a stretch in one half: the whole channel's, if `raw` is wanted
    };

    /// Called on one thread at a time, while the others go on submitting and decoding.
    using Delivery = std::function<void(const Frame& frame, const Reception& reception)>;

    /// Takes the place of a delivery if decoding threw, and follows one that threw itself.
    using Failure = std::function<void(const Frame& frame, const std::string& cause)>;

    FramePool(UserFormats formats, int antennas, const ReceiverConfig& config,
              const Concurrency& concurrency, Delivery deliver, Failure report_failure = {});
    FramePool(const FramePool&) = delete;
    FramePool& operator=(const FramePool&) = delete;
    ~FramePool();

    /// Holds for the frames that no worker has begun. A refused one changes nothing.
    void configure(const ReceiverConfig& config);

    /// Waits for room. In live mode it never waits, but counts a frame that finds none as dropped.
    bool make_room(std::optional<int> user = {});

    /// Takes the job's samples, and leaves spent vectors in their place.
    void submit(Job& job);

    int workers() const { return count_of(d_workers); }

    /// Whether a live pool has so many frames waiting that each gets one pass only.
    bool is_hurried(std::optional<int> user);

    /// Whether the other workers are about to run out of frames.
    bool is_nearly_idle() const;

    /// Has the workers run so many tasks before any further frame, and returns when all are done.
    /// Not in live mode. A task that throws is left undone, for the caller to repeat and hear of
    /// it.
    using Task = std::function<void(int task, int worker)>;
    void share(int count, const Task& task);

    /// Delivers what is decoded. Call it before a pause in the submitting.
    /// The stream has gone on for so many `seconds` since the last call.
    void flush(double seconds = 0);

    /// Waits until every frame is delivered.
    void finish();

    /// Fills in what the decoding knows.
    void count(Statistics& statistics) const;

private:
    struct Slot {
        Job job;
        std::size_t length = 0; ///< in samples
        Reception reception;
        std::optional<std::string> failure;
        bool is_done = false;
        std::vector<ReadFrame> collided{};
        bool is_merged = false; ///< with its twin
    };
    struct Delivered {
        std::int64_t start = 0;
        std::optional<std::size_t> fingerprint;
    };
    struct Backlog {
        std::size_t samples = 0, frames = 0;
        Budget budget;
        std::deque<Delivered> delivered; ///< the latest frames with a payload
    };
    using Receivers = std::map<std::optional<int>, std::unique_ptr<FrameReceiver>>;
    struct Worker {
        Receivers receivers, successors;
        std::thread thread;
    };

    void serve(Worker& worker);
    void run_task(Worker& worker, std::unique_lock<std::mutex>& lock);
    void decode_next(Worker& worker, std::unique_lock<std::mutex>& lock);
    void deliver_decoded(std::unique_lock<std::mutex>& lock);
    void deliver(const Frame& frame, const Reception& reception, std::optional<std::string> failure,
                 std::unique_lock<std::mutex>& lock);
    void help_or_wait(std::unique_lock<std::mutex>& lock);
    std::size_t waiting() const { return d_slots.size() - d_begun; }
    bool can_begin();
    bool can_deliver() const;
    bool is_new(const Frame& frame);
    bool is_copy(const Frame& frame, const Reception& reception);
    void merge_twins(Slot& first, Slot& second);
    double live_share(const Backlog& backlog, std::size_t own_samples) const;
    double fullness(const Backlog& backlog) const;

    UserFormats d_formats;
    int d_antennas;
    bool d_is_live;
    Delivery d_deliver;
    Failure d_report_failure;
    std::vector<Worker> d_workers;

    mutable std::mutex d_mutex;
    std::condition_variable d_work_came, d_work_left;
    const Task* d_task = nullptr;
    int d_tasks_left = 0, d_tasks_running = 0;
    std::deque<Slot> d_slots;
    std::size_t d_begun = 0;           ///< slots at the front that a worker has taken
    std::size_t d_waiting_samples = 0; ///< of the others
    std::map<std::optional<int>, Backlog> d_backlogs;
    std::vector<std::vector<Samples>> d_spent;
    bool d_is_delivering = false;
    bool d_is_closing = false;
    Statistics d_statistics;
    std::uint64_t d_merged = 0; ///< twins
    double d_busy_seconds = 0, d_stream_seconds = 0;
};

} // namespace gr::kofdm
