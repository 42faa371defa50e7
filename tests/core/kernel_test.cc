// The kernels that no binding reaches, on every instruction set.
#include "dsp/detection.h"
#include "dsp/instruction_set.h"
#include "dsp/sample_kernels.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::kofdm::dsp {
namespace {

constexpr int tones = 24;

class Kernel : public testing::TestWithParam<std::string> {
protected:
    void SetUp() override { force_instruction_set(GetParam()); }
    void TearDown() override { force_instruction_set(""); }

    Matrix<float> gaussian(int rows)
    {
        Matrix<float> values(rows, tones, Field::complex);
        std::normal_distribution<float> normal;
        std::generate_n(values.re, 2 * rows * tones, [&] { return normal(d_random); });
        return values;
    }

    static Matrix<float> constant(float value)
    {
        Matrix<float> row(1, tones, Field::real);
        std::fill_n(row.re, tones, value);
        return row;
    }

    template <typename Expected>
    static void expect_values(const Rows& actual, const Expected& expected)
    {
        for (int row = 0; row < actual.rows; ++row) {
            for (int tone = 0; tone < tones; ++tone) {
                const Sample wanted = expected(row, tone);
                ASSERT_LT(std::abs(actual.at(row, tone) - wanted), 1e-3 * (1 + std::abs(wanted)))
                    << "row " << row << ", tone " << tone;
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
    const Matrix<float> out(6, tones, Field::complex);

    rotate_tones(out, in, others.group(0));
    expect_values(out, [&](int row, int tone) { return in.at(row, tone) * others.at(0, tone); });
    rotate_groups(out, in, factors);
    expect_values(out, [&](int row, int tone) { return in.at(row, tone) * factors[row / 2]; });
    divide_groups(out, in, others);
    expect_values(out, [&](int row, int tone) {
        const Sample divisor = others.at(row / 2, tone);
        return divisor == Sample{} ? divisor : in.at(row, tone) / divisor;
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
    const Matrix<float> known(1, tones, Field::complex);
    const auto soft_bits = gaussian(2);
    for (const int antennas : {1, 3}) {
        for (const Rows priors : {Rows{}, Rows{soft_bits}}) {
            const auto received = gaussian(antennas);
            const auto mean = gaussian(antennas);
            const Grid step{&code, antennas, received, known, unknown, {}};
            const auto weights = constant(0);
            const auto targets = gaussian(antennas);
            weigh(step, {mean, variance, noise}, qpsk, Method::ep, priors,
                  {weights, targets, gaussian(1), constant(0)});

            const auto owed_weights = constant(2);
            const Matrix<float> residuals(antennas, tones, Field::complex);
            weigh_roughly(step, {mean, variance, noise}, qpsk, priors, owed_weights, residuals);
            expect_values(owed_weights, [&](int, int tone) { return 2 + weights.re[tone]; });
            expect_values(residuals, [&](int link, int tone) {
                return targets.at(link, tone) - weights.re[tone] * mean.at(link, tone);
            });
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Each, Kernel, testing::ValuesIn(instruction_sets()));

} // namespace
} // namespace gr::kofdm::dsp
