// A search that workers share, and one that has fallen behind.
#include "formats/formats.h"
#include "stream/stream_receiver.h"
#include "traffic.h"

#include <gtest/gtest.h>

namespace gr::kofdm {
namespace {

using Outline = std::tuple<std::int64_t, double, float, int>;

Outline outline_of(const Frame& frame)
{
    const Acquisition& acquisition = frame.acquisition;
    return {acquisition.origin, acquisition.cfo, acquisition.noise, frame.header.length};
}

std::array<const void*, antennas> rows_of(const Traffic& traffic, int first = 0)
{
    return {&traffic.heard[0][first], &traffic.heard[1][first]};
}

TEST(Search, LearnsNoDisturbanceFromWhatItSheds)
{
    std::mt19937 random(1); // NOLINT(*-generator-seed): a test must repeat
    std::normal_distribution<float> normal;
    const auto noise = [&] { return Sample{normal(random), normal(random)}; };
    Traffic traffic;
    for (int n = 0; n < 100'000; ++n) {
        const Sample common = noise();
        for (Samples& antenna : traffic.heard) {
            antenna.push_back(common + 0.03F * noise());
        }
    }
    for (const bool sheds : {false, true}) {
        Synchronizer synchronizer(make_format(link_of(Format::wifi), 0), antennas);
        synchronizer.set_pressure(sheds, sheds);
        synchronizer.push(rows_of(traffic), count_of(traffic.heard[0]));
        Statistics statistics;
        synchronizer.count(statistics, 1);
        EXPECT_EQ(statistics.nulled_db > 0, !sheds);
    }
}

TEST(Search, FindsTheSameWhenWorkersShareIt)
{
    for (const auto& link : {link_of(Format::wifi), link_of(Format::native), stock_link()}) {
        const auto format = make_format(link, 0);
        const Traffic traffic = make_traffic(link, 5, 60);
        const auto search = [&](int threads) {
            // It is given no frames, so its workers are always free to help.
            FramePool pool({{std::nullopt, format}}, antennas, {}, {threads, false}, {});
            Synchronizer synchronizer(format, antennas);
            if (threads > 1) {
                synchronizer.share_with(pool);
            }
            std::vector<Outline> found;
            constexpr int chunk = 50'001;
            const int count = count_of(traffic.heard[0]);
            for (int first = 0; first < count; first += chunk) {
                synchronizer.push(rows_of(traffic, first), std::min(chunk, count - first));
                for (; synchronizer.has_whole_frame(); synchronizer.drop()) {
                    found.push_back(outline_of(synchronizer.pending().front().frame));
                }
            }
            Statistics statistics;
            synchronizer.count(statistics, 1);
            return std::tuple{found, statistics.preambles, statistics.bad_headers};
        };
        const auto alone = search(1);
        EXPECT_GT(std::get<0>(alone).size(), 20U);
        EXPECT_EQ(search(3), alone);
    }
}

TEST(Search, SamplesThatOverflowAFloatLeaveNothingBehind)
{
    const auto format = make_format(stock_link(), 0);
    const Traffic traffic = make_traffic(stock_link(), 25, 1);
    const auto acquirer = format->make_acquirer(1);
    Samples heard(acquirer->reach_back());
    heard.insert(heard.end(), traffic.heard[0].begin(), traffic.heard[0].end());
    const Antennas start{&heard[acquirer->reach_back()]};
    ASSERT_TRUE(acquirer->acquire(start, 0));
    const Samples overflowing(heard.size(), {std::numeric_limits<float>::infinity(), 0});
    EXPECT_FALSE(acquirer->acquire({&overflowing[acquirer->reach_back()]}, 0));
    EXPECT_TRUE(acquirer->acquire(start, 0));
}

TEST(Search, TheLookaheadForeseesWhatTheDetectorSuspects)
{
    const auto format = make_format(link_of(Format::wifi), 0);
    const Traffic traffic = make_traffic(link_of(Format::wifi), 25, 20);
    FramePool pool({{std::nullopt, format}}, antennas, {}, {2, false}, {});
    CandidateValidator validator(format, antennas);
    Lookahead lookahead(format, antennas, validator, pool);
    Acquirer& detector = validator.preambles().acquirer();
    const int period = detector.repetition().period;
    constexpr int first = 1024; // as if it had rested until then
    std::vector<Samples> heard = traffic.heard;
    std::vector<std::vector<PeriodSums>> sums(antennas);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        std::ranges::replace_if(
            heard[antenna], [](Sample value) { return !(std::norm(value) < 4); }, Sample{});
        sums[antenna].resize((heard[antenna].size() - first) / period);
        add_period_sums(&heard[antenna][first], period, period, sums[antenna]);
    }
    for (int asked = 0; asked < 10; ++asked) {
        EXPECT_FALSE(lookahead.take({}));
    }
    lookahead.look_ahead(sums, first, {heard, 0, count_of(heard[0])});

    int foreseen = 0;
    for (std::size_t index = 0; index < sums[0].size(); ++index) {
        const std::array now{sums[0][index], sums[1][index]};
        if (auto guess = detector.detect(now, Acquirer::Place::open)) {
            guess->start += first;
            const auto validation = lookahead.take(Candidate::of(*guess, detector));
            foreseen += validation && validation->found ? 1 : 0;
        }
    }
    EXPECT_GE(foreseen, 18);
}

TEST(Search, ALiveOneThatIsTooSlowShedsAndCountsWhatItSheds)
{
    LinkConfig link = link_of(Format::native);
    link.sample_rate = 1e15; // No processor keeps up with that.
    const auto receive = [&](bool is_live, int silence) {
        Traffic traffic = make_traffic(link_of(Format::native), 25, 30);
        for (Samples& heard : traffic.heard) {
            heard.insert(heard.begin(), silence, {});
        }
        StreamReceiver receiver(user_formats(link, 0, false), antennas, {}, {1, is_live},
                                [](const auto&, const auto&) {}, {});
        receiver.push(rows_of(traffic), count_of(traffic.heard[0]), true, {});
        return receiver.with_decoding(receiver.search_statistics());
    };
    constexpr int long_silence = 2'200'000;
    EXPECT_EQ(receive(false, long_silence).frames, 30U);
    EXPECT_EQ(receive(true, 0).transmissions, 30U);
    const Statistics behind = receive(true, long_silence);
    EXPECT_EQ(behind.transmissions, 0U);
    EXPECT_NEAR(static_cast<double>(behind.dropped), 30, 3);
    EXPECT_EQ(behind.preambles, behind.dropped);
}

TEST(Search, ALagBuildsUpFromWorkButNotFromAStallOrASlowSource)
{
    SearchLag lag(20e6);
    SearchLag::Moment now;
    const auto search_a_millisecond = [&](double rest, double wall, double thread) {
        const SearchLag::Moment start{now.wall + rest, now.thread};
        now = {start.wall + wall, start.thread + thread};
        lag.add(20'000, start, now);
        return lag.is_behind();
    };
    for (int slice = 0; slice < 200; ++slice) {
        ASSERT_FALSE(search_a_millisecond(0.01, 0.0016, 0.0016));
    }
    EXPECT_FALSE(search_a_millisecond(0.01, 0.5, 0.0002));
    int slices = 1;
    while (!search_a_millisecond(0, 0.0016, 0.0016) && slices < 100) {
        ++slices;
    }
    EXPECT_EQ(slices, 7);
    EXPECT_FALSE(search_a_millisecond(0, 0.0001, 0.0001));
}

} // namespace
} // namespace gr::kofdm
