#include "interference/whitening_filter.h"

#include "numeric/autocorrelation.h"
#include "numeric/sample_kernels.h"
#include "numeric/table_algebra.h"

#include <numeric>

namespace gr::kofdm {
namespace {

constexpr int equations = WhiteningFilter::piece_samples - WhiteningFilter::most_order;

/// Each antenna is given this share of its power as white noise. It keeps the equations solvable,
/// and a null within the 70 dB that single precision has.
constexpr double loading = 1e-7;

double log_determinant(const Table& covariance)
{
    const Table root = cholesky(covariance);
    double sum = 0;
    for (int row = 0; row < root.rows; ++row) {
        sum += 2 * std::log(root(row, row).real());
    }
    return sum;
}

std::array<Complex, max_antennas> means_of(std::span<const AntennaRows> pieces, int antennas)
{
    constexpr int length = WhiteningFilter::piece_samples;
    std::array<Complex, max_antennas> means{};
    for (const AntennaRows& piece : pieces) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            means[antenna] +=
                std::accumulate(piece[antenna], piece[antenna] + length, Complex{},
                                [](Complex sum, Sample value) { return sum + Complex(value); }) /
                (1.0 * length * count_of(pieces));
        }
    }
    return means;
}

/// The covariance of the samples at lags 1 to `order`, and then at lag 0: [lag][antenna]. DC is
/// left out, as the acquirer removes it without a notch.
Table lagged_covariance(std::span<const AntennaRows> pieces, int antennas, int order)
{
    constexpr int length = WhiteningFilter::piece_samples;
    constexpr int first = WhiteningFilter::most_order;
    const auto means = means_of(pieces, antennas);
    const auto place = [&](int lag, int antenna) {
        return (lag + order) % (order + 1) * antennas + antenna;
    };
    const double share = 1.0 / (equations * count_of(pieces));
    Table sums((order + 1) * antennas, (order + 1) * antennas);
    std::array<std::array<Complex, length>, max_antennas> x{};
    for (const AntennaRows& piece : pieces) {
        for (int a = 0; a < antennas; ++a) {
            std::transform(piece[a], piece[a] + length, x[a].begin(),
                           [mean = means[a]](Sample value) { return Complex(value) - mean; });
        }
        for (int pair = 0; pair < antennas * antennas; ++pair) {
            const auto [a, b] = std::div(pair, antennas);
            for (int apart = 0; apart <= order; ++apart) {
                const auto term = [&, a = a, b = b](int n) {
                    return x[a][n] * std::conj(x[b][n - apart]);
                };
                const double mirrored = apart > 0 ? share : 0;
                Complex sum;
                for (int n = first; n < length; ++n) {
                    sum += term(n);
                }
                // Each further lag of both only moves the sum's ends by a sample.
                for (int lag = 0; lag + apart <= order; ++lag) {
                    sum += lag > 0 ? term(first - lag) - term(length - lag) : 0;
                    sums(place(lag, a), place(lag + apart, b)) += share * sum;
                    sums(place(lag + apart, b), place(lag, a)) += mirrored * std::conj(sum);
                }
            }
        }
    }
    return sums;
}

/// The order with the least description length, and its prediction error's covariance.
std::pair<int, Table> choose_order(const Table& covariance, int antennas, double count)
{
    // Each column of the Cholesky factor holds what one more regressor explains.
    const Table root = cholesky(covariance);
    const int now = covariance.rows - antennas;
    Table error(antennas, antennas);
    std::pair<int, Table> best;
    double least = std::numeric_limits<double>::infinity();
    for (int column = covariance.rows - 1; column >= 0; --column) {
        for (int entry = 0; entry < antennas * antennas; ++entry) {
            error.values[entry] += root(now + entry / antennas, column) *
                                   std::conj(root(now + entry % antennas, column));
        }
        if (column % antennas == 0) {
            const double length =
                count * log_determinant(error) + column * antennas * std::log(count);
            if (length < least) {
                least = length;
                best = {column / antennas, error};
            }
        }
    }
    return best;
}

} // namespace

std::optional<WhiteningFilter> WhiteningFilter::fit(std::span<const AntennaRows> pieces,
                                                    int antennas, int highest_order)
{
    Table covariance = lagged_covariance(pieces, antennas, highest_order);
    const int now = covariance.rows - antennas;
    double power = 0;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        power += covariance(now + antenna, now + antenna).real() / antennas;
    }
    if (!(power > 1e-70 && power < 1e70)) {
        return std::nullopt;
    }
    for (int row = 0; row < covariance.rows; ++row) { // The sum serves a dead antenna.
        covariance(row, row) += loading * (covariance(row, row).real() + loading * power);
    }
    const auto [order, error] =
        choose_order(covariance, antennas, 1.0 * equations * count_of(pieces));
    if (error.empty()) {
        return std::nullopt;
    }

    // The Hermitian root of the errors' correlation keeps each output nearest to its own antenna.
    Table correlation = error;
    double strongest = 0;
    for (int entry = 0; entry < antennas * antennas; ++entry) {
        const auto [a, b] = std::div(entry, antennas);
        correlation(a, b) /= std::sqrt(error(a, a).real() * error(b, b).real());
        strongest = std::max(strongest, error(a, a).real());
    }
    Eigenbasis inverse = eigenbasis(correlation, "a disturbance's correlation");
    WhiteningFilter filter;
    filter.d_antennas = antennas;
    filter.d_noise = strongest * std::max(inverse.values.back(), loading);
    filter.d_log_determinant = log_determinant(error);
    filter.d_depth_db = 10 * std::log10(power / filter.d_noise);
    for (double& value : inverse.values) {
        value = filter.d_noise / std::max(value, loading);
    }
    Table mixing = product(inverse.factor(antennas), adjoint(inverse.vectors));

    // The error is x[n] − Σ A[lag] x[n − lag].
    Table predictor(antennas, (order + 1) * antennas);
    const int regressors = order * antennas;
    const Table weights = order > 0
                              ? solve(block_of(covariance, 0, regressors, regressors),
                                      adjoint(block_of(covariance, now, antennas, regressors)))
                              : Table{};
    for (int a = 0; a < antennas; ++a) {
        const double scale = 1 / std::sqrt(error(a, a).real());
        predictor(a, a) = scale;
        for (int regressor = 0; regressor < regressors; ++regressor) {
            predictor(a, antennas + regressor) = -scale * std::conj(weights(regressor, a));
        }
    }
    mixing = product(mixing, predictor);
    filter.d_taps.resize(static_cast<std::size_t>(antennas) * antennas);
    for (int entry = 0; entry < count_of(mixing.values); ++entry) {
        const auto [output, column] = std::div(entry, mixing.columns);
        filter.d_taps[output * antennas + column % antennas].emplace_back(mixing(output, column));
    }
    return filter;
}

void WhiteningFilter::apply(const AntennaRows& in, int antenna, std::span<Sample> out) const
{
    const auto own = std::span(d_taps).subspan(static_cast<std::size_t>(antenna) * d_antennas);
    convolve(in[0], own[0], out);
    std::array<Sample, 512> part; // NOLINT(*-member-init)
    for (int other = 1; other < d_antennas; ++other) {
        for (std::size_t first = 0; first < out.size(); first += part.size()) {
            const auto sum = out.subspan(first, std::min(part.size(), out.size() - first));
            convolve(in[other] + first, own[other], std::span(part).first(sum.size()));
            std::transform(sum.begin(), sum.end(), part.begin(), sum.begin(), std::plus{});
        }
    }
}

Table WhiteningFilter::response(double frequency) const
{
    Table sums(d_antennas, d_antennas);
    const Complex delay = phasor(-frequency);
    for (int entry = 0; entry < count_of(d_taps); ++entry) {
        for (int lag = taps() - 1; lag >= 0; --lag) {
            sums.values[entry] = sums.values[entry] * delay + Complex(d_taps[entry][lag]);
        }
    }
    return sums;
}

double WhiteningFilter::relative_power(const AntennaRows& piece) const
{
    AntennaRows rows = piece;
    std::for_each_n(rows.begin(), d_antennas, [](const Sample*& row) { row += most_order; });
    std::array<Sample, equations> out{};
    std::array<PeriodSums, 1> sums{};
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        apply(rows, antenna, out);
        add_period_sums(out.data(), equations, 0, sums);
    }
    return sums[0].energy / (equations * d_antennas * d_noise);
}

double WhiteningFilter::cost(std::span<const AntennaRows> pieces) const
{
    double sum = 0;
    for (const AntennaRows& piece : pieces) {
        sum += relative_power(piece);
    }
    return sum / count_of(pieces) + d_log_determinant / d_antennas;
}

/// The disturbance's covariance, over `d_noise`.
Table WhiteningFilter::spectrum(double frequency) const
{
    const Table inverse = solve(response(frequency), identity(d_antennas));
    return product(inverse, adjoint(inverse));
}

double WhiteningFilter::gain_db(std::span<const double> frequencies) const
{
    frequencies = frequencies.first(taps() > 1 ? frequencies.size() : 1);
    std::array<double, max_antennas> powers{};
    double nats = 0;
    for (const double frequency : frequencies) {
        const Table covariance = spectrum(frequency);
        nats -= log_determinant(covariance) / count_of(frequencies);
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            powers[antenna] += covariance(antenna, antenna).real() / count_of(frequencies);
        }
    }
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        nats += std::log(powers[antenna]);
    }
    return 10 * std::numbers::log10e * nats / d_antennas;
}

double WhiteningFilter::power_at(std::span<const double> frequencies) const
{
    double sum = 0;
    for (const double frequency : frequencies) {
        const Table covariance = spectrum(frequency);
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            sum += covariance(antenna, antenna).real();
        }
    }
    return sum / count_of(frequencies);
}

} // namespace gr::kofdm
