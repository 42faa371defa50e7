// 802.11ax and 40 MHz through the whole core, which lets the sanitizers see them.
#include "formats/ieee80211/symbols.h"
#include "numeric/half_bands.h"
#include "stream/outputs.h"
#include "stream/stream_receiver.h"
#include "traffic.h"

#include <gtest/gtest.h>

namespace gr::kofdm {
namespace {

LinkConfig wide_link(bool is_upper, HeFrame he = {})
{
    LinkConfig link;
    link.format = Format::wifi_40;
    link.sample_rate = 40e6;
    link.fft_size = 128;
    link.guard_samples = 32;
    link.bands = {mirrored_band(2, 58)};
    link.he = he;
    link.is_upper_primary = is_upper;
    return link;
}

/// Each frame of `names` in turn. Some get an impulse, and some break off.
Traffic wide_traffic(std::span<const char* const> names)
{
    constexpr std::array<HeFrame, 3> choices{{{1, 16, 10, 80, 106}, {2, 32, 20}, {4, 64, 0, 320}}};
    std::mt19937 random(names.size());
    std::normal_distribution<float> noise(0, 1e-3F);
    Traffic traffic;
    for (int index = 0; index < count_of(names); ++index) {
        Transmitter transmitter(wide_link(index % 2 == 1, choices[index % 3]));
        const Bytes payload(index % 5 == 4 ? 1500 : 300, index);
        const Packet packet{0, parse_mcs(names[index]), {payload}, {}};
        std::vector<Samples> sent = transmitter.transmit({&packet, 1});
        sent.resize(antennas, sent[0]);
        const std::size_t length = sent[0].size() / (index % 5 == 4 ? 2 : 1);
        if (index % 5 != 4) {
            traffic.payloads.push_back(payload);
        }
        for (int antenna = 0; antenna < antennas; ++antenna) {
            sent[antenna].resize(length);
            sent[antenna][length - 700] += index % 4 == 1 ? 8 : 0;
            sent[antenna].resize(length + 901);
            for (const Sample sample : sent[antenna]) {
                traffic.heard[antenna].push_back(sample + Sample{noise(random), noise(random)});
            }
        }
    }
    return traffic;
}

void add_payloads(const Frame& frame, const Reception& reception, std::vector<Bytes>& payloads)
{
    for (const Output& output : outputs_of(frame, reception)) {
        if (output.port == Port::out) {
            payloads.push_back(std::get<Bytes>(output.values));
        }
    }
}

TEST(WideChannel, NeitherTheCutsNorTheThreadsChangeItsFrames)
{
    constexpr std::array names{"he-0+dcm+er", "he-3x2",          "ht-13+40+sgi",  "qpsk-1/2+40",
                               "he-1+ldpc",   "vht-4+stbc+40",   "he-1+stbc",     "he-11+ldpc",
                               "qam16-1/2",   "he-4x2+ldpc+dcm", "vht-9+ldpc+40", "ht-2+sgi"};
    const Traffic traffic = wide_traffic(names);
    const auto read = [&](int chunk, int threads) {
        std::vector<Bytes> payloads;
        std::vector<std::int64_t> starts;
        StreamReceiver receiver(user_formats(wide_link(false), 0, false), antennas, {},
                                {threads, false},
                                [&](const Frame& frame, const Reception& reception) {
                                    starts.push_back(frame.first_sample());
                                    add_payloads(frame, reception, payloads);
                                },
                                {});
        const int count = count_of(traffic.heard[0]);
        for (int first = 0; first < count; first += chunk) {
            const std::array<const void*, antennas> inputs{&traffic.heard[0][first],
                                                           &traffic.heard[1][first]};
            receiver.push(inputs, std::min(chunk, count - first), first + chunk >= count,
                          {true, true, true, true});
        }
        EXPECT_EQ(payloads, traffic.payloads) << chunk;
        return starts;
    };
    const auto starts = read(1 << 20, 1);
    EXPECT_EQ(starts.size(), names.size());
    EXPECT_EQ(read(37, 1), starts);
    EXPECT_EQ(read(5001, 2), starts);
}

TEST(WideChannel, AToneGoesToItsOwnHalf)
{
    for (const double frequency : {-0.484, -0.25, -0.016, 0.016, 0.1, 0.484}) {
        Samples tone(1000);
        for (int n = 0; n < count_of(tone); ++n) {
            tone[n] = Sample(phasor(frequency * n));
        }
        std::array<Samples, 2> halves;
        HalfSplitter().split(tone, true, halves[0], halves[1]);
        ASSERT_EQ(halves[0].size(), 500);
        const int own = frequency > 0 ? 1 : 0;
        const double within = 2 * frequency + (own == 1 ? -0.5 : 0.5);
        float error = 0;
        for (int n = 40; n < 460; ++n) {
            error = std::max({error, std::abs(halves[own][n] - Sample(phasor(within * n))),
                              std::abs(halves[1 - own][n])});
        }
        EXPECT_LT(error, 1.2e-3) << frequency;
    }
}

} // namespace
} // namespace gr::kofdm
