// Whole links through the core alone, which lets the sanitizers see every line that runs.
#include "fec/scrambler.h"
#include "formats/formats.h"
#include "numeric/instruction_set.h"
#include "receiver/frame_receiver.h"
#include "stream/flat_receiver.h"
#include "stream/frame_pool.h"
#include "stream/synchronizer.h"
#include "traffic.h"
#include "transmitter/flat_transmitter.h"
#include "transmitter/transmitter.h"

#include <gtest/gtest.h>

#include <future>

namespace gr::kofdm {
namespace {

/// Finds the frames, and hands each to `submit`.
template <typename Submit>
void find_frames(const FormatPointer& format, const Traffic& traffic, const Submit& submit,
                 int chunk = 777)
{
    Synchronizer synchronizer(format, antennas);
    FramePool::Job job;
    const int count = count_of(traffic.heard[0]);
    for (int first = 0; first < count; first += chunk) {
        const std::array<const void*, antennas> inputs{&traffic.heard[0][first],
                                                       &traffic.heard[1][first]};
        synchronizer.push(inputs, std::min(chunk, count - first));
        for (; synchronizer.has_whole_frame(); synchronizer.drop()) {
            job.claim = synchronizer.take_samples(job.samples);
            job.frame = synchronizer.pending().front().frame;
            submit(job);
        }
    }
}

std::vector<Bytes> receive(const LinkConfig& link, const Traffic& traffic,
                           const ReceiverConfig& config, int threads)
{
    const auto format = make_format(link, 0);
    std::vector<Bytes> payloads;
    FramePool pool({{std::nullopt, format}}, antennas, config, {threads, false},
                   [&](const auto&, const auto& reception) {
                       if (reception.is_whole) {
                           payloads.push_back(reception.payloads.at(0));
                       }
                   });
    find_frames(format, traffic, [&](auto& job) {
        EXPECT_TRUE(pool.make_room());
        pool.submit(job);
        pool.configure(config);
    });
    pool.finish();
    return payloads;
}

TEST(Link, EveryFormatArrivesWithEveryInstructionSet)
{
    for (const auto& name : instruction_sets()) {
        force_instruction_set(name);
        for (const auto& link :
             {link_of(Format::wifi), link_of(Format::native), link_of(Format::native, Guard::known),
              link_of(Format::native, Guard::cyclic, alamouti())}) {
            const Traffic traffic = make_traffic(link, 25, 6);
            EXPECT_EQ(receive(link, traffic, {}, 1), traffic.payloads) << name;
        }
    }
    force_instruction_set("");
}

TEST(Link, TheStockFormatArrives)
{
    const Traffic traffic = make_traffic(stock_link(), 35, 6);
    EXPECT_EQ(receive(stock_link(), traffic, {}, 1), traffic.payloads);
}

TEST(Link, EveryScheduleArrives)
{
    const auto link = link_of(Format::native);
    const Traffic traffic = make_traffic(link, 25, 5);
    for (const auto schedule : {Schedule::tracking, Schedule::cyclic, Schedule::helix,
                                Schedule::forward, Schedule::cyclic_forward}) {
        ReceiverConfig config;
        config.estimator = {Method::em, schedule, 2, 0, 7, true};
        config.stop_on_checksum = false;
        EXPECT_EQ(receive(link, traffic, config, 1), traffic.payloads);
    }
}

TEST(Link, NoFrameWaitsForItsChannelModel)
{
    LinkConfig large = link_of(Format::native);
    large.fft_size = 256;
    large.guard_samples = 48;
    for (const auto& link : {link_of(Format::wifi), stock_link(), large}) {
        const Traffic traffic = make_traffic(link, 35, 6);
        const Synchronizer synchronizer(make_format(link, 0), antennas);
        const FrameReceiver receiver(make_format(link, 0), {}, antennas);
        const std::uint64_t before = spans_made();
        EXPECT_FALSE(receive(link, traffic, {}, 2).empty());
        EXPECT_EQ(spans_made(), before);
    }
}

TEST(Pool, AnyNumberOfThreadsGivesTheSameFramesInOrder)
{
    const auto link = link_of(Format::wifi);
    const Traffic traffic = make_traffic(link, 6, 40);
    const auto alone = receive(link, traffic, {}, 1);
    EXPECT_GT(alone.size(), 10U);
    EXPECT_LT(alone.size(), traffic.payloads.size());
    EXPECT_EQ(receive(link, traffic, {}, 3), alone);
}

TEST(Pool, AFlushIsEnoughForEveryFrameToArrive)
{
    const auto link = link_of(Format::wifi);
    const auto format = make_format(link, 0);
    const Traffic traffic = make_traffic(link, 25, 30);
    for (const int threads : {1, 2, 3}) {
        std::promise<void> all_arrived;
        std::size_t good = 0;
        FramePool pool({{std::nullopt, format}}, antennas, {}, {threads, false},
                       [&](const auto&, const auto& reception) {
                           if (reception.is_whole && ++good == traffic.payloads.size()) {
                               all_arrived.set_value();
                           }
                       });
        find_frames(format, traffic, [&](auto& job) {
            EXPECT_TRUE(pool.make_room());
            pool.submit(job);
        });
        pool.flush();
        EXPECT_EQ(all_arrived.get_future().wait_for(std::chrono::seconds(60)),
                  std::future_status::ready);
    }
}

TEST(Pool, ALiveOneHurriesThenDropsAndAccountsForEveryFrame)
{
    const auto link = link_of(Format::native);
    const auto format = make_format(link, 0);
    std::vector<FramePool::Job> jobs;
    find_frames(format, make_traffic(link, 25, 2), [&](auto& job) { jobs.push_back(job); });
    ReceiverConfig slow;
    slow.estimator.tolerance = 0;
    slow.stop_on_checksum = false;
    FramePool pool({{std::nullopt, format}}, antennas, slow, {2, true},
                   [](const auto&, const auto&) {});

    Statistics statistics;
    std::uint64_t offered = 0;
    for (; statistics.dropped < 5; ++offered, pool.count(statistics)) {
        if (pool.make_room()) {
            jobs[1].claim.end += jobs[1].frame.samples;
            auto job = jobs[1];
            pool.submit(job);
        }
    }
    pool.finish();
    pool.count(statistics);
    EXPECT_GT(statistics.hurried, 0U);
    EXPECT_EQ(statistics.frames + statistics.dropped, offered);
}

/// Tones on both antennas, of which one ends in a frame, impulses, and a late and loud second
/// antenna.
Traffic make_dirty_traffic(const LinkConfig& link)
{
    Traffic traffic = make_traffic(link, 28, 4);
    traffic.heard[1].insert(traffic.heard[1].begin(), 90, {});
    for (int antenna = 0; antenna < antennas; ++antenna) {
        Samples& stream = traffic.heard[antenna];
        stream.resize(traffic.heard[1].size());
        for (int n = 0; n < count_of(stream); ++n) {
            const Complex ending = n < 9000 ? 0.5 * phasor(0.113 * n) : 0;
            const double impulse = n % 1777 == 1000 ? 6 : 0;
            const bool is_sane = std::norm(stream[n]) < 4;
            stream[n] = Sample(
                (Complex(is_sane ? stream[n] : 0) + ending + 0.2 * phasor(-0.3 * n) + impulse) *
                (1.0 + 9 * antenna));
        }
    }
    return traffic;
}

TEST(DirtyBand, FramesDecodeAndHowTheStreamIsCutChangesNoSample)
{
    for (const auto& link : {link_of(Format::native, Guard::known),
                             link_of(Format::native, Guard::cyclic, alamouti()), stock_link()}) {
        const auto format = make_format(link, 0);
        const Traffic traffic = make_dirty_traffic(link);
        const auto frames_at = [&](int chunk) {
            std::vector<Samples> frames;
            const auto keep = [&](auto& job) {
                // A tone's jump may yet correct the last symbol.
                for (const Samples& antenna : job.samples) {
                    frames.emplace_back(antenna.begin(), antenna.end() - format->fft_size());
                }
            };
            find_frames(format, traffic, keep, chunk);
            return frames;
        };
        EXPECT_TRUE(frames_at(7) == frames_at(1 << 20)) << format->step_samples();

        FrameReceiver receiver(format, {}, antennas);
        int decoded = 0;
        find_frames(format, traffic, [&](auto& job) {
            decoded += receiver.receive(job.frame, job.samples, {.details = true}).is_whole ? 1 : 0;
        });
        EXPECT_GE(decoded, 2);
    }
}

TEST(Pool, AnExceptionCostsItsFrameAlone)
{
    const auto link = link_of(Format::native);
    const auto format = make_format(link, 0);
    const Traffic traffic = make_traffic(link, 25, 9);
    for (const Concurrency concurrency : {Concurrency{1, false}, {3, false}, {2, true}}) {
        std::vector<int> delivered;
        std::vector<int> failed;
        FramePool pool(
            {{std::nullopt, format}}, antennas, {}, concurrency,
            [&](const auto& frame, const auto&) {
                require(frame.header.sequence != 2, "a listener's fault");
                delivered.push_back(frame.header.sequence);
            },
            [&](const auto& frame, const auto&) { failed.push_back(frame.header.sequence); });
        find_frames(format, traffic, [&](auto& job) {
            if (job.frame.header.sequence == 5) {
                job.frame.header.length = -1000; // No buffer can have its size.
            }
            EXPECT_TRUE(pool.make_room());
            pool.submit(job);
        });
        pool.finish();
        Statistics statistics;
        pool.count(statistics);
        EXPECT_EQ(std::tuple(delivered, failed, statistics.frames, statistics.errors),
                  std::tuple(std::vector{0, 1, 3, 4, 6, 7, 8}, std::vector{2, 5}, 7U, 2U));
    }
}

TEST(Pool, ASlowDeliveryDoesNotHoldUpALiveSearch)
{
    const auto link = link_of(Format::native);
    const auto format = make_format(link, 0);
    std::vector<FramePool::Job> jobs;
    find_frames(format, make_traffic(link, 25, 2), [&](auto& job) { jobs.push_back(job); });
    std::promise<void> is_delivering;
    std::promise<void> has_submitted;
    auto outcome = std::future_status::timeout;
    FramePool pool({{std::nullopt, format}}, antennas, {}, {1, true},
                   [&](const auto& frame, const auto&) {
                       if (frame.header.sequence == 0) {
                           is_delivering.set_value();
                           outcome = has_submitted.get_future().wait_for(std::chrono::seconds(60));
                       }
                   });
    pool.submit(jobs[0]);
    is_delivering.get_future().wait();
    EXPECT_TRUE(pool.make_room());
    pool.submit(jobs[1]);
    pool.flush();
    has_submitted.set_value();
    pool.finish();
    EXPECT_EQ(outcome, std::future_status::ready);
}

TEST(Pool, AUserWhoseQueueIsFullTakesNoRoomFromAnother)
{
    const auto link = link_of(Format::native);
    const auto format = make_format(link, 0);
    std::promise<void> may_deliver;
    const auto gate = may_deliver.get_future().share();
    FramePool pool({{0, format}, {1, format}}, antennas, {}, {1, true},
                   [&](const auto&, const auto&) { gate.wait(); });
    find_frames(format, make_traffic(link, 25, 2), [&](auto& job) {
        job.frame.search = 0;
        for (auto& samples : job.samples) {
            samples.resize(1 << 20);
        }
        pool.submit(job);
    });
    EXPECT_FALSE(pool.make_room(0));
    EXPECT_TRUE(pool.make_room(1));
    may_deliver.set_value();
    pool.finish();
    EXPECT_TRUE(pool.make_room(0));
}

TEST(Flat, TheTrainingIsFoundAndTheDataDecode)
{
    const FlatLink link{alamouti(), Alphabet::qam16, 25, 100};
    FlatTransmitter transmitter(link);
    FlatReceiver receiver(link, {});
    const Bytes labels(transmitter.room(), 7);
    FlatOutput out;
    out.with_symbols = out.with_channel = true;
    for (int period = 0; period < 4; ++period) {
        const auto sent = transmitter.send(labels);
        receiver.push(std::array<const void*, 2>{sent[0].data(), sent[1].data()}, count_of(sent[0]),
                      true, out);
    }
    EXPECT_EQ(out.labels, Bytes(4 * labels.size(), 7));
}

} // namespace
} // namespace gr::kofdm
