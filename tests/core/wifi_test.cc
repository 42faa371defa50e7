// The parts of 802.11n, ac and ax that no waveform shows alone.
#include "estimation/subcarrier_smoother.h"
#include "fec/bits.h"
#include "fec/scrambler.h"
#include "formats/ieee80211/ampdu.h"
#include "modem/stream_detector.h"

#include <gtest/gtest.h>

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

namespace gr::kofdm {
namespace {

void fill_at_random(const Rows& rows, Xorshift& generator, float lowest = -1)
{
    const auto draw = [&] {
        return lowest + static_cast<float>(generator.next() >> 8U) / 0x800000;
    };
    for (int row = 0; row < rows.rows; ++row) {
        for (int column = 0; column < rows.columns; ++column) {
            const float real = draw();
            rows.set(row, column, {real, draw()});
        }
    }
}

TEST(Wifi, TheParsersKeepTheirPropertiesOnSeededInputs)
{
    Xorshift generator(1);
    for (int trial = 0; trial < 20'000; ++trial) {
        Bytes input(8 + generator.next() % 12);
        // Few bits set name few of the kinds that are not read.
        std::generate(input.begin(), input.end(), [&] {
            const std::uint32_t draw = generator.next();
            return trial % 2 ? draw : draw & draw >> 8U & draw >> 16U;
        });
        ASSERT_NO_THROW(LLVMFuzzerTestOneInput(input.data(), input.size())) << trial;
    }
}

TEST(Wifi, In80211axAnMpduMayBearTheEndBitAsATag)
{
    Bytes bytes = make_ampdu(Amendment::he, std::array{Bytes(4, 1)}, 12);
    const Bytes second = make_ampdu(Amendment::he, std::array{Bytes(4, 2)}, 20);
    bytes.insert(bytes.end(), second.begin(), second.end());
    Payloads found;
    EXPECT_TRUE(parse_ampdu(Amendment::he, bytes, found));
    EXPECT_EQ(found, (Payloads{{0, Bytes(4, 1)}, {12, Bytes(4, 2)}}));
}

TEST(Wifi, DelimitersAreTheStandards)
{
    const Bytes ht = make_ampdu(Amendment::ht, std::array{Bytes(1098)}, 1106);
    EXPECT_EQ(Bytes(ht.begin(), ht.begin() + 4), (Bytes{0xe0, 0x44, 0xb5, 0x4e}));
    Bytes vht = make_ampdu(Amendment::vht, std::array{Bytes(4), Bytes(4)}, 28);
    EXPECT_EQ(Bytes(vht.end() - 4, vht.end()), (Bytes{0x01, 0x00, 0x79, 0x4e}));
    vht.insert(vht.begin() + 12, {0x00, 0x00, 0x14, 0x4e}); // a spacer
    Payloads found;
    EXPECT_TRUE(parse_ampdu(Amendment::vht, vht, found));
    EXPECT_EQ(found, (Payloads{{0, Bytes(4)}, {16, Bytes(4)}}));
}

TEST(Wifi, SubcarriersAloneAreSmoothedAsUnderADiagonalBasis)
{
    constexpr int steps = 12;
    constexpr int width = most_lanes;
    StateModel model;
    model.basis = Table(width, width);
    for (int k = 0; k < width; ++k) {
        model.basis(k, k) = 1;
    }
    model.motion = Motion::second_order(0.03);
    model.amplitude = 2;
    model.durations = {1, 1, 0.6, 0.7, 1, 0.6, 0.7, 1, 1, 1, 1}; // as midambles make them
    Xorshift generator(2);
    const Matrix<float> weights(steps, width, Domain::real);
    const Matrix<float> targets(2 * steps, width, Domain::complex);
    fill_at_random(weights, generator, 0);
    fill_at_random(targets, generator);
    const auto run = [&](StepSmoother<float>&& smoother) {
        std::pair result{Matrix<float>(2 * steps, width, Domain::complex),
                         Matrix<float>(steps, width, Domain::real)};
        smoother.reset(model, 2);
        for (const int first : {0, steps / 2}) {
            smoother.open_window(steps / 2);
            for (int step = 0; step < steps / 2; ++step) {
                smoother.predict(step);
                smoother.observe(step, weights.group(first + step), targets.group(first + step, 2));
                smoother.update(step);
            }
            smoother.smooth(result.first.row_range(2 * first, steps),
                            result.second.row_range(first, steps / 2));
        }
        return result;
    };
    const auto [means, variances] = run(SubcarrierSmoother());
    const auto [joint_means, joint_variances] = run(Smoother<float>());
    for (int cell = 0; cell < 2 * steps * width; ++cell) {
        const auto [row, k] = std::div(cell, width);
        EXPECT_LT(std::abs(means.at(row, k) - joint_means.at(row, k)), 1e-4);
        EXPECT_LT(std::abs(variances.at(row / 2, k) - joint_variances.at(row / 2, k)), 1e-4);
    }
}

TEST(Wifi, TheStreamsLlrsAreThoseOfASearchOverAllPairs)
{
    constexpr int width = most_lanes;
    constexpr int antennas = 3;
    SpaceTimeCode code = SpaceTimeCode::two_streams();
    const Sample turn(phasor(0.3));
    code.set_turns(Samples(width, turn));
    for (const Modulation modulation : {Modulation::bpsk, Modulation::qam16}) {
        const Constellation constellation(modulation);
        const int bits = constellation.bits();
        const Matrix<float> received(2 * antennas, width, Domain::complex);
        const Matrix<float> channel(2 * antennas, width, Domain::complex);
        const Matrix<float> symbols(4, width, Domain::complex);
        const Matrix<float> noise(2, width, Domain::real);
        const Matrix<float> priors(4 * bits, width, Domain::real);
        const Matrix<float> llrs(4 * bits, width, Domain::real);
        Xorshift generator(3);
        for (const auto* rows : {&received, &channel, &priors}) {
            fill_at_random(*rows, generator);
        }
        fill_at_random(noise, generator, 0.1F);
        detect_streams({&code, antennas, received, {}, noise.group(0), {}},
                       {channel, noise.group(0), noise.group(1)}, constellation, priors, symbols,
                       llrs);

        const auto distance = [&](const Bits& pattern, int slot, int k) {
            float sum = 0;
            for (int antenna = 0; antenna < antennas; ++antenna) {
                const Sample expected =
                    channel.at(2 * antenna, k) * constellation.map(pattern.data(), 1) +
                    channel.at(2 * antenna + 1, k) * turn * constellation.map(&pattern[bits], 1);
                sum += std::norm(received.at(slot * antennas + antenna, k) -
                                 expected / std::sqrt(2.0F));
            }
            return sum / (noise.re_row(0)[k] + noise.re_row(1)[k]);
        };
        for (int cell = 0; cell < llrs.rows * width; ++cell) {
            const auto [row, k] = std::div(cell, width);
            const auto [slot, bit] = std::div(row, 2 * bits);
            std::array best{-1e30F, -1e30F};
            for (unsigned pair = 0; pair < 1U << 2 * bits; ++pair) {
                Bits pattern;
                append_bits(pattern, pair, 2 * bits);
                float metric = -distance(pattern, slot, k);
                for (int other = 0; other < 2 * bits; ++other) {
                    metric += static_cast<float>(other != bit && pattern[other]) *
                              priors.re_row(slot * 2 * bits + other)[k];
                }
                best[pattern[bit]] = std::max(best[pattern[bit]], metric);
            }
            EXPECT_NEAR(llrs.re_row(row)[k], best[1] - best[0], 1e-3);
        }
    }
}

} // namespace
} // namespace gr::kofdm
