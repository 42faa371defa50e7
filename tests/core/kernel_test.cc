// The kernels that no binding reaches, on every instruction set.
#include "estimation/e_step.h"
#include "modem/llr.h"
#include "numeric/instruction_set.h"
#include "numeric/sample_kernels.h"
#include "sync/autocorrelation.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::kofdm {
namespace {

constexpr int subcarriers = 24;

class Kernel : public testing::TestWithParam<std::string> {
protected:
    void SetUp() override { force_instruction_set(GetParam()); }
    void TearDown() override { force_instruction_set(""); }

    Matrix<float> gaussian(int rows)
    {
        Matrix<float> values(rows, subcarriers, Domain::complex);
        std::normal_distribution<float> normal;
        std::generate_n(values.re, 2 * rows * subcarriers, [&] { return normal(d_random); });
        return values;
    }

    static Matrix<float> constant(float value)
    {
        Matrix<float> row(1, subcarriers, Domain::real);
        std::fill_n(row.re, subcarriers, value);
        return row;
    }

    template <typename Expected>
    static void expect_values(const Rows& actual, const Expected& expected)
    {
        for (int row = 0; row < actual.rows; ++row) {
            for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
                const Sample wanted = expected(row, subcarrier);
                ASSERT_LT(std::abs(actual.at(row, subcarrier) - wanted),
                          1e-3 * (1 + std::abs(wanted)))
                    << "row " << row << ", subcarrier " << subcarrier;
            }
        }
    }

private:
    std::mt19937 d_random{1}; // NOLINT(*-generator-seed): a test must repeat
};

TEST_P(Kernel, RowsAreTurnedAndDividedAsComplexNumbersAre)
{
    const auto in = gaussian(6);
    const auto others = gaussian(3);
    others.set(1, 5, 0);
    const Samples factors{{1, 2}, {0, -1}, {3, 0.5}};
    const Matrix<float> out(6, subcarriers, Domain::complex);

    rotate_subcarriers(out, in, others.group(0));
    expect_values(out, [&](int row, int subcarrier) {
        return in.at(row, subcarrier) * others.at(0, subcarrier);
    });
    rotate_groups(out, in, factors);
    expect_values(
        out, [&](int row, int subcarrier) { return in.at(row, subcarrier) * factors[row / 2]; });
    divide_groups(out, in, others);
    expect_values(out, [&](int row, int subcarrier) {
        const Sample divisor = others.at(row / 2, subcarrier);
        return divisor == Sample{} ? divisor : in.at(row, subcarrier) / divisor;
    });
}

/// Where all points are equally strong, the parts are independent and nothing is approximated.
TEST_P(Kernel, TheRoughStepIsExactForQpsk)
{
    const SpaceTimeCode code;
    const Constellation qpsk(Modulation::qpsk);
    const auto unknown = constant(1);
    const auto variance = constant(0.3F);
    const auto noise = constant(0.8F);
    const Matrix<float> known(1, subcarriers, Domain::complex);
    const auto llrs = gaussian(2);
    for (const int antennas : {1, 3}) {
        for (const Rows prior_llrs : {Rows{}, Rows{llrs}}) {
            const auto received = gaussian(antennas);
            const auto mean = gaussian(antennas);
            const Grid step{&code, antennas, received, known, unknown, {}};
            const auto weights = constant(0);
            const auto targets = gaussian(antennas);
            e_step(step, {mean, variance, noise}, qpsk, Method::ep, prior_llrs,
                   {weights, targets, gaussian(1), constant(0)});

            const auto owed_weights = constant(2);
            const Matrix<float> residuals(antennas, subcarriers, Domain::complex);
            rough_e_step(step, {mean, variance, noise}, qpsk, prior_llrs, owed_weights, residuals);
            expect_values(owed_weights,
                          [&](int, int subcarrier) { return 2 + weights.re[subcarrier]; });
            expect_values(residuals, [&](int link, int subcarrier) {
                return targets.at(link, subcarrier) -
                       weights.re[subcarrier] * mean.at(link, subcarrier);
            });
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Each, Kernel, testing::ValuesIn(instruction_sets()));

} // namespace
} // namespace gr::kofdm
