// The order of attempts and the budget, without samples.
#include "receiver/attempts.h"
#include "stream/budget.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::kofdm {
namespace {

/// Fails every attempt after all its passes, and names each by its row of docs/receiver.md.
std::string attempts_of(FieldEvidence evidence)
{
    std::string names;
    while (const auto attempt = next_attempt(evidence)) {
        constexpr std::array estimates{"held", "rough", "loop", "loop"};
        constexpr std::array disturbances{"", "local", "model", "slow"};
        names += attempt->disturbance == Disturbance::white
                     ? estimates[static_cast<int>(attempt->estimate)]
                     : disturbances[static_cast<int>(attempt->disturbance)];
        names += attempt->is_smooth ? "" : "~";
        names += attempt->antenna ? std::to_string(*attempt->antenna) : "";
        names += ' ';
        evidence.work_left -= attempt->passes * work_of_a_pass(*attempt);
        evidence.failed.push_back(*attempt);
    }
    return names;
}

FieldEvidence default_evidence()
{
    FieldEvidence evidence;
    evidence.abilities = {
        .can_hold = true, .rough = Estimate::rough_first, .passes = 9, .modelled_passes = 8};
    evidence.antenna_snrs = {100};
    evidence.work_left = 1000;
    return evidence;
}

TEST(Attempts, ComeInTheOrderOfTheManualsTable)
{
    FieldEvidence evidence = default_evidence();
    EXPECT_EQ(attempts_of(evidence), "loop held ");
    evidence.held_suffices = true;
    EXPECT_EQ(attempts_of(evidence), "held loop ");
    evidence.antenna_snrs = {10, 0, 100, 20};
    EXPECT_EQ(attempts_of(evidence), "held loop loop2 ");
    evidence.shows_disturbance = true;
    EXPECT_EQ(attempts_of(evidence), "held loop loop2 loop3 model model2 model3 ");
    evidence.antenna_snrs = {100};
    evidence.moves_slowly = false;
    evidence.abilities.rough = Estimate::rough;
    EXPECT_EQ(attempts_of(evidence), "held rough loop slow model ");
    evidence.expects_disturbance = true;
    EXPECT_EQ(attempts_of(evidence), "slow model held rough loop ");
}

TEST(Attempts, CleanTheDisturbedStepsBeforeAnyModel)
{
    FieldEvidence evidence = default_evidence();
    evidence.has_disturbed_steps = true;
    EXPECT_EQ(attempts_of(evidence), "local model loop held ");
    evidence.abilities.can_model = false;
    EXPECT_EQ(attempts_of(evidence), "loop held ");
}

TEST(Attempts, LookForADisturbanceOnlyIfThatCanAddOne)
{
    FieldEvidence evidence = default_evidence();
    EXPECT_TRUE(heeds_disturbance(evidence));
    evidence.expects_disturbance = true;
    EXPECT_FALSE(heeds_disturbance(evidence));
    evidence.expects_disturbance = false;
    evidence.is_below_capacity = true;
    EXPECT_FALSE(heeds_disturbance(evidence));
}

TEST(Attempts, TrySmoothingWhereTheHeaderAndTheTrainingDisagree)
{
    FieldEvidence evidence = default_evidence();
    evidence.is_smooth = false;
    evidence.shows_disturbance = true;
    EXPECT_EQ(attempts_of(evidence), "loop~ held~ model~ ");
    evidence.may_be_smooth = true;
    EXPECT_EQ(attempts_of(evidence), "loop~ loop held model model~ ");
}

std::string attempts_after(FieldEvidence evidence, void (*change)(FieldEvidence&))
{
    change(evidence);
    return attempts_of(evidence);
}

TEST(Attempts, EndEarlyWhereNoneCouldHelpOrBePaidFor)
{
    FieldEvidence disturbed = default_evidence();
    disturbed.shows_disturbance = disturbed.held_suffices = true;
    EXPECT_EQ(attempts_of(disturbed), "held loop model ");
    EXPECT_EQ(attempts_after(disturbed, [](auto& own) { own.is_below_capacity = true; }),
              "held loop ");
    EXPECT_EQ(attempts_after(disturbed, [](auto& own) { own.is_sure = false; }), "held loop ");
    EXPECT_EQ(attempts_after(disturbed, [](auto& own) { own.abilities.can_model = false; }),
              "held loop ");
    EXPECT_EQ(attempts_after(disturbed, [](auto& own) { own.work_left = least_work; }),
              "held loop ");
    EXPECT_EQ(attempts_after(disturbed, [](auto& own) { own.work_left = 0; }), "");
    disturbed.is_header = true;
    disturbed.abilities.passes = 0;
    EXPECT_EQ(attempts_of(disturbed), "held model ");
}

int up_to(int most, std::mt19937& random)
{
    return static_cast<int>(1 + random() % most);
}

FieldEvidence random_evidence(std::mt19937& random)
{
    const auto coin = [&] { return random() % 2 == 0; };
    const std::array<std::optional<Estimate>, 3> roughs{
        {{}, Estimate::rough, Estimate::rough_first}};
    FieldEvidence evidence{{coin(), roughs[random() % 3], coin(), coin(), coin(),
                            up_to(101, random), up_to(100, random)},
                           coin(),
                           coin(),
                           coin(),
                           coin(),
                           {},
                           coin(),
                           coin(),
                           coin(),
                           coin(),
                           {}};
    std::ranges::generate(evidence.antenna_snrs, [&] { return coin() ? 0 : up_to(100, random); });
    evidence.work_left = coin() ? 1e9 : least_work * up_to(100, random);
    return evidence;
}

/// What an attempt has shown may change after each, as it does in a receiver.
void fail_every_attempt(FieldEvidence& evidence, std::mt19937& random)
{
    while (const auto attempt = next_attempt(evidence)) {
        ASSERT_GE(attempt->passes, 1);
        ASSERT_GE(evidence.work_left, attempt->passes * work_of_a_pass(*attempt));
        ASSERT_TRUE(!attempt->antenna || evidence.antenna_snrs[*attempt->antenna] > 0);
        evidence.work_left -= up_to(attempt->passes, random) * work_of_a_pass(*attempt);
        evidence.failed.push_back(*attempt);
        evidence.shows_disturbance = random() % 8 != 0;
        evidence.is_below_capacity = random() % 8 == 0;
        ASSERT_LE(evidence.failed.size(), 16U);
    }
}

TEST(Attempts, EveryListEndsWithinItsAllowance)
{
    std::mt19937 random(1); // NOLINT(*-generator-seed): a test must repeat
    std::size_t longest = 0;
    for (int trial = 0; trial < 20'000; ++trial) {
        FieldEvidence evidence = random_evidence(random);
        fail_every_attempt(evidence, random);
        ASSERT_FALSE(evidence.failed.empty());
        longest = std::max(longest, evidence.failed.size());
    }
    EXPECT_GE(longest, 10U);
}

/// Frames overlap and break off at random. Each spends any share of its allowance, and is settled
/// at a moment that `timing` chooses. Returns the allowances.
std::vector<std::pair<double, bool>> run_stream(unsigned seed, unsigned timing)
{
    std::mt19937 random(seed);
    std::mt19937 clock(timing);
    Budget budget;
    std::vector<std::pair<Budget::Grant, Reception>> running;
    std::vector<std::pair<double, bool>> allowances;
    std::int64_t end = 0;
    double spent = 0;
    for (int frame = 0; frame < 1000; ++frame) {
        while (!running.empty() && (!budget.is_ready() || clock() % 3 == 0)) {
            std::swap(running[clock() % running.size()], running.back());
            budget.settle(running.back().first, running.back().second);
            running.pop_back();
        }
        end += static_cast<std::int64_t>(random() % 4 == 0 ? 0 : random() % 6000);
        const Claim claim{end, static_cast<int>(random() % (random() % 50 == 0 ? 100'000 : 3000)),
                          random() % 4 != 0};
        auto& [grant, reception] = running.emplace_back(budget.grant(claim), Reception{});
        const double work = grant.allowance.work;
        EXPECT_LE(work, (claim.is_whole ? 2 : 1) * Budget::work_a_sample * claim.own_samples);
        spent += reception.work = random() % (2 + seed % 4) == 0 ? work / 100 : work;
        EXPECT_LE(spent, (1 + 1e-12) * (Budget::work_a_sample + Budget::spare_work_a_sample) *
                             static_cast<double>(end));
        reception.is_whole = random() % 2 == 0;
        reception.needed_model = random() % 20 != 0;
        allowances.emplace_back(work, grant.allowance.expects_disturbance);
    }
    return allowances;
}

TEST(Budget, NoStreamSpendsMoreThanItHasEarnedHoweverItsFramesAreTimed)
{
    for (unsigned seed = 0; seed < 40; ++seed) {
        EXPECT_EQ(run_stream(seed, 1), run_stream(seed, 2));
    }
}

TEST(Budget, ExpectsADisturbanceWhileFramesNeedItsModel)
{
    Budget budget;
    std::vector<int> expected;
    for (int frame = 0; frame < 200; ++frame) {
        const auto grant = budget.grant({1000 * (frame + 1LL), 1000, true});
        Reception reception;
        reception.is_whole = true;
        reception.needed_model = frame < 100;
        budget.settle(grant, reception);
        expected.insert(expected.end(), grant.allowance.expects_disturbance ? 1 : 0, frame);
    }
    // From the eighth frame's settling to that of the first clean one, less each eighth frame.
    EXPECT_EQ(expected.front(), 7 + Budget::lag);
    EXPECT_EQ(expected.back(), 99 + Budget::lag);
    EXPECT_EQ(expected.size(), 93U - 12);
}

} // namespace
} // namespace gr::kofdm
