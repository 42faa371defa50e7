// The LDPC code's rate matching, and what its decoder promises the turbo loop.
#include "fec/convolutional_code.h"
#include "fec/ldpc_code.h"
#include "numeric/instruction_set.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <limits>
#include <random>

namespace gr::kofdm {
namespace {

TEST(LdpcPlan, IsThatOfTheStandardsExamples)
{
    constexpr CodeRate first = CodeRate::three_quarters;
    EXPECT_EQ(plan_ldpc(816, 6, 208, first), (LdpcPlan{first, 1, 1944, 642, 54, 0, 6, false}));
    EXPECT_EQ(plan_ldpc(1136, 12, 216, CodeRate::half, 2),
              (LdpcPlan{CodeRate::half, 2, 1296, 160, 0, 160, 12, false}));
}

TEST(LdpcPlan, AddsAGroupOfSymbolsAgainstHeavyPuncturing)
{
    EXPECT_EQ(plan_ldpc(40, 2, 52, CodeRate::half, 2),
              (LdpcPlan{CodeRate::half, 1, 648, 284, 156, 0, 4, true}));
    EXPECT_THROW(plan_ldpc(53, 2, 52, CodeRate::half), std::invalid_argument);
    EXPECT_THROW(plan_ldpc(40, 2, 52, CodeRate::uncoded), std::invalid_argument);
}

TEST(Puncturing, KeepsSixBitsOfTenAtFiveSixths)
{
    EXPECT_EQ(kept_positions(CodeRate::five_sixths, 7),
              (std::vector{0, 1, 2, 5, 6, 9, 10, 11, 12}));
}

class Ldpc : public testing::TestWithParam<std::string> {
protected:
    void SetUp() override { force_instruction_set(GetParam()); }
    void TearDown() override { force_instruction_set(""); }

    /// Returns the LLRs of a clean channel.
    std::vector<float> send(int bits, CodeRate rate, float size)
    {
        const auto [message_bits, coded_bits] = fraction_of(rate);
        plan = plan_ldpc(bits, divide_up(bits * coded_bits, 312 * message_bits), 312, rate);
        message.resize(bits);
        std::ranges::generate(message, [&] { return d_random() & 1U; });
        code.begin(plan);
        coded = code.encode(message);
        std::vector<float> llrs(coded.size());
        for (const int position : plan.sent_positions()) {
            llrs[position] += coded[position] != 0 ? size : -size;
        }
        return llrs;
    }

    void bury(std::vector<float>& llrs, int index)
    {
        const auto word = plan.word(index);
        std::normal_distribution<float> normal;
        std::generate_n(&llrs[word.first_coded_bit], word.coded_bits,
                        [&] { return normal(d_random); });
    }

    bool decode(const std::vector<float>& llrs)
    {
        return code.decode(llrs, 0, [&](std::span<const std::uint8_t> bits) {
            shown.assign(bits.begin(), bits.end());
            return shown == message;
        });
    }

    LdpcDecoder::Result decode_alone(const std::vector<float>& llrs) const
    {
        Bits bits(llrs.size());
        std::vector<float> extrinsic(llrs.size());
        return LdpcDecoder().decode(LdpcMatrix::of(plan.length, plan.rate), llrs, bits, extrinsic);
    }

    LdpcPlan plan;
    LdpcCode code;
    Bits message, coded, shown;

private:
    std::mt19937 d_random{1}; // NOLINT(*-generator-seed): a test must repeat
};

TEST_P(Ldpc, ACleanWordTakesNoIterationAtAnyScaleThoughPunctured)
{
    for (const float size : {5.0F, 1e9F, std::numeric_limits<float>::infinity()}) {
        const auto result = decode_alone(send(1500, CodeRate::five_sixths, size));
        EXPECT_TRUE(result.is_codeword && result.iterations == 0) << size;
        const auto punctured = decode_alone(send(930, CodeRate::half, size));
        ASSERT_GT(plan.punctured, 0);
        EXPECT_TRUE(punctured.is_codeword && punctured.iterations == 0) << size;
    }
    EXPECT_TRUE(decode(send(1500, CodeRate::five_sixths, 1e-6F)));
}

TEST_P(Ldpc, NoiseIsSoonGivenUpAndSilenceIsNoCodeword)
{
    auto llrs = send(900, CodeRate::half, 1);
    bury(llrs, 0);
    EXPECT_FALSE(decode_alone(llrs).is_codeword);
    EXPECT_LT(decode_alone(llrs).iterations, 15);
    for (const float nothing : {0.0F, std::numeric_limits<float>::quiet_NaN()}) {
        std::ranges::fill(llrs, nothing);
        EXPECT_FALSE(decode_alone(llrs).is_codeword);
    }
}

TEST_P(Ldpc, TheCheckSeesTheGoodWordsBesideOneThatFails)
{
    auto llrs = send(8 * 45'000, CodeRate::three_quarters, 6);
    bury(llrs, 100);
    EXPECT_FALSE(decode(llrs));
    const auto lost = plan.word(100);
    std::copy_n(&message[lost.first_message_bit], lost.message_bits,
                &shown[lost.first_message_bit]);
    EXPECT_EQ(shown, message);

    std::vector<float> extrinsic(llrs.size());
    code.extrinsic(llrs, extrinsic);
    for (int bit = 0; bit < count_of(llrs); ++bit) {
        const bool is_lost = bit >= lost.first_coded_bit && bit < plan.word(101).first_coded_bit;
        ASSERT_EQ(extrinsic[bit] * (coded[bit] != 0 ? 1.0F : -1.0F) > 10, !is_lost) << bit;
    }
}

TEST_P(Ldpc, WordsOfSeveralPassesAddUpUntilTheNextField)
{
    auto first = send(4000, CodeRate::half, 6);
    auto second = first;
    bury(first, 0);
    bury(second, 1);
    EXPECT_FALSE(decode(first));
    EXPECT_TRUE(decode(second));
    code.begin(plan);
    EXPECT_FALSE(decode(second));
}

TEST_P(Ldpc, AWrongCodewordIsNotKept)
{
    const auto other = send(4000, CodeRate::half, 6);
    const auto right = send(4000, CodeRate::half, 6);
    EXPECT_FALSE(decode(other));
    EXPECT_TRUE(decode(right));
}

INSTANTIATE_TEST_SUITE_P(Each, Ldpc, testing::ValuesIn(instruction_sets()));

} // namespace
} // namespace gr::kofdm
