// Streams that end anywhere. The sanitizers' container checks see a read beyond the end.
#include "formats/formats.h"
#include "stream/stream_receiver.h"
#include "traffic.h"

#include <gtest/gtest.h>

namespace gr::kofdm {
namespace {

/// A frame of random bytes, whose antennas reach each receive antenna with random gains. The first
/// hears it earliest.
std::vector<Samples> random_frame(const LinkConfig& link, const Packet& packet, int receivers,
                                  std::mt19937& random)
{
    constexpr int skew = 40;
    const auto sent = Transmitter(link).transmit({&packet, 1});
    std::normal_distribution<float> normal;
    std::vector<Samples> heard(receivers, Samples(skew + random() % 64 + sent[0].size()));
    for (int antenna = 0; antenna < receivers; ++antenna) {
        const auto frame = std::span(heard[antenna])
                               .last(sent[0].size() + (antenna + 1 < receivers ? skew : 0))
                               .first(sent[0].size());
        for (int own = 0; own < count_of(sent); ++own) {
            const auto gain = Sample(phasor(normal(random))) * (own == antenna ? 1.0F : 0.4F);
            for (std::size_t n = 0; n < frame.size(); ++n) {
                frame[n] += gain * sent[own][n] + 1e-3F * Sample(normal(random), normal(random));
            }
        }
    }
    return heard;
}

Payloads read_up_to(int end, const std::vector<Samples>& heard, const FormatPointer& format,
                    FrameReceiver& receiver)
{
    std::vector<const void*> rows(heard.size());
    std::ranges::transform(heard, rows.begin(), [](const Samples& own) { return own.data(); });
    Synchronizer search(format, count_of(heard));
    search.push(rows, end);
    search.finish();
    Payloads found;
    for (; search.has_whole_frame(); search.drop()) {
        const FoundFrame& frame = search.pending().front();
        std::vector<Samples> samples;
        Samples raw;
        search.take_samples(samples);
        search.copy_input(frame.frame.first_sample(), frame.length, raw);
        EXPECT_EQ(search.powers(frame).size(), heard.size());
        found.merge(receiver.receive(frame.frame, samples).payloads);
    }
    return found;
}

void end_at_every_sample(const LinkConfig& link, Mcs mcs, int receivers)
{
    std::mt19937 random(receivers);
    const auto format = make_format(link, 0);
    Bytes payload(1 + random() % 12);
    std::ranges::generate(payload, std::ref(random));
    const auto heard = random_frame(link, {0, mcs, {payload}, {}}, receivers, random);
    FrameReceiver receiver(format, {}, receivers);
    const int length = count_of(heard[0]);
    ASSERT_EQ(read_up_to(length, heard, format, receiver).size(), 1U) << name_of(mcs);
    for (int end = 0; end <= length; ++end) {
        for (const auto& [place, found] : read_up_to(end, heard, format, receiver)) {
            ASSERT_EQ(found, payload) << name_of(mcs) << " cut to " << end;
        }
    }
}

TEST(StreamEnd, WifiMayEndAtAnySample)
{
    for (const char* name : {"qpsk-1/2", "ht-3", "ht-3+sgi", "vht-3+stbc+ldpc+sgi"}) {
        end_at_every_sample(link_of(Format::wifi), parse_mcs(name), 1);
    }
    end_at_every_sample(link_of(Format::wifi), parse_mcs("ht-11+sgi"), 2);
}

TEST(StreamEnd, OtherFormatsMayEndAtAnySample)
{
    const Mcs qpsk{Modulation::qpsk, CodeRate::half};
    end_at_every_sample(link_of(Format::native), qpsk, 1);
    end_at_every_sample(link_of(Format::native, Guard::known), qpsk, 1);
    end_at_every_sample(link_of(Format::native, Guard::cyclic, alamouti()), qpsk, 2);
    end_at_every_sample(stock_link(), {Modulation::psk8, CodeRate::uncoded}, 1);
    end_at_every_sample(link_of(Format::flat), qpsk, 1);
}

} // namespace
} // namespace gr::kofdm
