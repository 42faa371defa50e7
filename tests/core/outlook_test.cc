// When an attempt gives up, from its margins alone.
#include "receiver/outlook.h"

#include <gtest/gtest.h>

namespace gr::kofdm {
namespace {

using enum Outlook::Kind;

/// The pass, from 1, after which the attempt ends. 0 if it goes on.
int last_pass(Outlook::Kind kind, std::initializer_list<double> margins, Mcs mcs = {},
              int bits = 4000)
{
    Outlook outlook;
    outlook.begin(kind, mcs, bits);
    int pass = 0;
    for (const double margin : margins) {
        ++pass;
        if (outlook.is_hopeless(margin)) {
            return pass;
        }
    }
    return 0;
}

TEST(Outlook, EndsOurOwnLoopAtOnceIfTheChannelHoldsTooLittle)
{
    EXPECT_EQ(last_pass(our_own, {0.95}), 1);
    EXPECT_EQ(last_pass(our_own, {1.1, 1.1, 1.1, 1.1}), 0);
    EXPECT_EQ(last_pass(white, {0.95, 0.95, 0.95, 0.6}), 4);
}

TEST(Outlook, AllowsForLuckAndForStrongerCodes)
{
    EXPECT_EQ(last_pass(our_own, {0.95}, {}, 200), 0);
    EXPECT_EQ(last_pass(our_own, {0.95}, {.ldpc = true}), 0);
}

TEST(Outlook, GoesOnIfAnExactPassHasLostTheChannel)
{
    EXPECT_EQ(last_pass(our_own, {1.02, 1.02, 1.03}), 3);
    EXPECT_EQ(last_pass(our_own, {1.02, 1.02, 0.8}), 0);
}

TEST(Outlook, EndsAModelThatNoLongerGains)
{
    EXPECT_EQ(last_pass(modelled, {0.3, 0.6, 0.7, 0.8}), 0);
    EXPECT_EQ(last_pass(modelled, {0.3, 0.4}), 2);
    EXPECT_EQ(last_pass(modelled, {0.8, 0.9, 0.9, 0.9}), 4);
}

} // namespace
} // namespace gr::kofdm
