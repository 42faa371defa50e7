// The kernels that no binding reaches, on every instruction set.
#include "estimation/e_step.h"
#include "estimation/ksp/guard_leak.h"
#include "formats/formats.h"
#include "interference/level_chains.h"
#include "interference/noise_likelihood.h"
#include "modem/llr.h"
#include "numeric/autocorrelation.h"
#include "numeric/instruction_set.h"
#include "numeric/sample_kernels.h"
#include "traffic.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

namespace gr::kofdm {
namespace {

constexpr int subcarriers = 32;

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

TEST_P(Kernel, AConvolutionIsItsSum)
{
    const auto values = gaussian(2);
    Samples in;
    for (int n = 0; n < subcarriers; ++n) {
        in.push_back(values.at(0, n));
    }
    const Samples taps{values.at(1, 0), values.at(1, 1), values.at(1, 2)};
    Samples out(subcarriers - 2);
    convolve(&in[2], taps, out);
    for (std::size_t n = 0; n < out.size(); ++n) {
        EXPECT_LT(std::abs(out[n] - (taps[0] * in[n + 2] + taps[1] * in[n + 1] + taps[2] * in[n])),
                  1e-5);
    }
}

TEST_P(Kernel, ANoiseLevelsLikelihoodIsTheSumOverTheConstellation)
{
    const SpaceTimeCode code;
    const Constellation constellation(Modulation::qam16);
    const auto received = gaussian(2);
    const auto mean = gaussian(2);
    const auto known = gaussian(1);
    const auto unknown = constant(1);
    unknown.re[3] = 0;
    const auto variance = constant(0.05F);
    const std::array levels{0.3F, 1.0F, 8.0F};
    const Matrix<float> likelihoods(count_of(levels), subcarriers, Domain::real);
    noise_likelihoods({&code, 2, received, known, unknown, {}}, {mean, variance, variance},
                      constellation, {}, levels, likelihoods);

    const auto literal = [&](int level, int subcarrier) {
        const double spread = levels[level] + 0.05;
        double sum = 0;
        for (int index = 0; index < 16; ++index) {
            const Sample sent = subcarrier == 3 ? known.at(0, 3) : constellation.point(index);
            const double distance =
                std::norm(received.at(0, subcarrier) - sent * mean.at(0, subcarrier)) +
                std::norm(received.at(1, subcarrier) - sent * mean.at(1, subcarrier));
            sum += std::exp(-distance / spread) / (spread * spread);
        }
        return sum;
    };
    expect_values(likelihoods, [&](int level, int subcarrier) {
        const double best =
            std::max({literal(0, subcarrier), literal(1, subcarrier), literal(2, subcarrier)});
        return static_cast<float>(literal(level, subcarrier) / best);
    });
}

TEST_P(Kernel, AChainCarriesALevelOverPlacesThatShowNothing)
{
    constexpr int places = 5;
    const Matrix<float> likelihoods(places * noise_levels, subcarriers, Domain::real);
    std::fill_n(likelihoods.re, likelihoods.rows * subcarriers, 1.0F);
    for (int level = 0; level < noise_levels; ++level) {
        for (int column = 0; column < subcarriers; ++column) {
            likelihoods.set(2 * noise_levels + level, column,
                            level == 4 + column % 8 ? 1.0F : 1e-12F);
        }
    }
    const Matrix<float> scratch(likelihoods.rows, subcarriers, Domain::real);
    const Matrix<float> means(places, subcarriers, Domain::real);
    smooth_levels(likelihoods, scratch, means);
    // Moves by one cancel in the mean, and each place forgets a fiftieth for the mean of all
    // levels.
    const auto expected = [](int place, int column) {
        const auto kept = static_cast<float>(std::pow(0.98, std::abs(place - 2)));
        return kept * static_cast<float>(4 + column % 8) + (1 - kept) * 7.5F;
    };
    expect_values(means, expected);

    const Matrix<float> belief(noise_levels, subcarriers, Domain::real);
    std::fill_n(belief.re, noise_levels * subcarriers, 1.0F);
    for (int place = 0; place < places; ++place) {
        filter_levels(belief, likelihoods.group(place, noise_levels), means.group(place));
    }
    expect_values(
        means, [&](int place, int column) { return place < 2 ? 7.5F : expected(place, column); });
}

TEST_P(Kernel, AProductIsItsSumInEveryShape)
{
    const auto a = gaussian(subcarriers);
    const auto b = gaussian(subcarriers);
    for (const int rows : {1, 2, 7, 12, 25}) {
        for (int columns = column_multiple; columns < subcarriers; columns += column_multiple) {
            const int inner = 1 + (rows + columns) % 11;
            const Matrix<float> out(rows, subcarriers, Domain::complex);
            std::fill_n(out.re, 2 * rows * subcarriers, 1.0F);
            Algebra<float>::multiply_add(out.column_range(0, columns), a.block(0, 0, rows, inner),
                                         b.block(0, 0, inner, columns));
            expect_values(out, [&](int row, int column) {
                Sample sum{1, 1};
                for (int n = 0; n < inner && column < columns; ++n) {
                    sum += a.at(row, n) * b.at(n, column);
                }
                return sum;
            });
        }
    }
}

TEST_P(Kernel, AnInverseUndoesItsMatrixAndSparesItsNeighbours)
{
    const auto values = gaussian(subcarriers);
    Rows factor = values;
    factor.im = nullptr;
    for (int size = column_multiple; size < subcarriers; size += column_multiple) {
        const Matrix<float> matrix(size, subcarriers, Domain::real);
        const Matrix<float> inverse(size, subcarriers, Domain::real);
        Algebra<float>::multiply(matrix, factor.column_range(0, size), factor, Left::adjoint);
        Algebra<float>::copy(inverse, matrix);
        Algebra<float>::invert(inverse.column_range(0, size));
        expect_values(inverse, [&](int row, int column) {
            return column < size ? inverse.at(row, column) : matrix.at(row, column);
        });
        const Matrix<float> product(size, subcarriers, Domain::real);
        Algebra<float>::multiply(product.column_range(0, size), inverse.column_range(0, size),
                                 matrix.column_range(0, size));
        expect_values(product, [](int row, int column) { return row == column ? 1.0F : 0.0F; });
    }
}

TEST_P(Kernel, PeriodSumsAreThoseOfTheCentredSamples)
{
    const auto values = gaussian(8);
    Samples samples;
    for (int n = 0; n < 8 * subcarriers; ++n) {
        samples.push_back(values.at(n / subcarriers, n % subcarriers) + Sample{3, -2});
    }
    constexpr int lag = 37;
    for (const int period : {8, 16, 24, 64}) {
        std::array<PeriodSums, 2> sums{};
        add_period_sums(&samples[lag], period, lag, sums);
        const auto second = std::span(samples).subspan(lag + period, period);
        const Sample mean = std::reduce(second.begin(), second.end()) / static_cast<float>(period);
        PeriodSums literal;
        for (int n = 0; n < period; ++n) {
            literal.product += (second[n] - mean) * std::conj(samples[period + n]);
            literal.energy += std::norm(second[n] - mean);
        }
        EXPECT_LT(std::abs(sums[1].product - literal.product), 1e-3);
        EXPECT_NEAR(sums[1].energy, literal.energy, 1e-3);
    }
}

/// A block without data, between two guards, through the taps, overlap-added and transformed.
TEST_P(Kernel, AGuardsLeakIsWhatAnEmptyBlockShows)
{
    LinkConfig link = link_of(Format::native, Guard::known);
    link.guard_samples = 8;
    const auto format = make_format(link, 0);
    const Samples& guard = format->ksp_guard().samples;
    const auto taps = gaussian(1);
    const int size = format->fft_size();
    Samples heard(size + 3 * guard.size());
    for (int tap = 0; tap <= count_of(guard); ++tap) {
        for (int n = 0; n < count_of(guard); ++n) {
            heard[n + tap] += taps.at(0, tap) * guard[n];
            heard[guard.size() + size + n + tap] += taps.at(0, tap) * guard[n];
        }
    }
    const Matrix<float> channel(1, padded_size(format->subcarriers()), Domain::complex);
    const Matrix<float> advance(1, channel.columns, Domain::complex);
    Samples literal;
    for (int subcarrier = 0; subcarrier < format->subcarriers(); ++subcarrier) {
        const auto turn = [&](double delay) {
            return Sample(phasor(-format->band()[subcarrier] * delay / size));
        };
        advance.set(0, subcarrier, turn(-2.5));
        Sample response;
        Sample shown;
        for (int n = 0; n < size + count_of(guard); ++n) {
            response += n <= count_of(guard) ? taps.at(0, n) * turn(n - 2.5) : 0;
            shown += heard[guard.size() + n] * turn(n - 2.5) / std::sqrt(static_cast<float>(size));
        }
        channel.set(0, subcarrier, response);
        literal.push_back(shown);
    }
    GuardLeak leak(*format);
    leak.begin(advance);
    const Rows made = leak.of(channel);
    for (int subcarrier = 0; subcarrier < format->subcarriers(); ++subcarrier) {
        EXPECT_LT(std::abs(made.at(0, subcarrier) - literal[subcarrier]), 0.01) << subcarrier;
    }
}

INSTANTIATE_TEST_SUITE_P(Each, Kernel, testing::ValuesIn(instruction_sets()));

} // namespace
} // namespace gr::kofdm
