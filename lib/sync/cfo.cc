#include "sync/cfo.h"

#include "numeric/sample_kernels.h"

#include <cmath>
#include <limits>
#include <numeric>

namespace gr::kofdm {
namespace {

/// Noise alone gives a squared coherence of this, over the count, once in 10⁴.
constexpr double least_repeat = 9;

/// Antennas on one radio differ by so many deviations about once in 10⁴ preambles.
constexpr double distinct_deviations = 4;

/// In turns a lag. A Doppler spread moves antennas this far apart, and the smoother follows it.
constexpr double harmless_cfo_difference = 0.02;

Complex mean_of(const Sample* first, int count)
{
    return std::transform_reduce(first, first + count, Complex{}, std::plus{},
                                 [count](Sample value) { return Complex(value) / (1.0 * count); });
}

} // namespace

double Repeat::phase_variance() const
{
    const double square = std::pow(std::min(coherence(), 1.0F), 2);
    return square * count > least_repeat ? (1 - square) / (2 * count * square)
                                         : std::numeric_limits<double>::infinity();
}

Repeat measure_repeat(const Sample* first, std::size_t count, int lag)
{
    const Sample energy =
        inner_product({first, count}, first) + inner_product({first + lag, count}, first + lag);
    return {inner_product({first, count}, first + lag), energy.real() / 2, static_cast<int>(count)};
}

std::vector<double> cfo_aliases(double guess, int lag, double range)
{
    const double alias = std::copysign(1.0 / lag, guess);
    std::vector trials{guess, guess - alias, guess + alias};
    std::erase_if(trials, [range](double cfo) { return std::abs(cfo) > range; });
    return trials;
}

Repeat repeat_of_halves(const Sample* word, int half, float sign, double known, double gain)
{
    const Complex mean = mean_of(word, half);
    const Complex later_mean = mean_of(word + half, half);
    Complex product;
    double energy = 0;
    for (int n = 0; n < half; ++n) {
        const Complex early = Complex(word[n]) - mean;
        const Complex late = Complex(word[n + half]) - later_mean;
        product += std::conj(early) * late;
        energy += (std::norm(early) + std::norm(late)) / 2;
    }
    return {Sample(product * phasor(-known * half) * (sign * gain * gain)),
            static_cast<float>(energy * gain * gain), half};
}

void add_residual_cfos(std::span<const Repeat> repeats, int lag, Acquisition& acquisition)
{
    const Repeat& best = *std::ranges::min_element(repeats, {}, &Repeat::phase_variance);
    const auto turns_beyond_best = [&best](const Repeat& own) {
        return std::arg(Complex(own.product) * std::conj(Complex(best.product))) / two_pi;
    };
    const auto is_distinct = [&](const Repeat& own) {
        const double deviation = std::sqrt(own.phase_variance() + best.phase_variance()) / two_pi;
        return std::abs(turns_beyond_best(own)) >
               std::max(distinct_deviations * deviation, harmless_cfo_difference);
    };
    Repeat shared;
    for (const Repeat& own : repeats) {
        shared += is_distinct(own) ? Repeat{} : own;
    }
    const double common = std::arg(shared.product) / two_pi;
    acquisition.cfo += common / lag;
    for (int antenna = 0; antenna < count_of(repeats); ++antenna) {
        if (is_distinct(repeats[antenna])) {
            acquisition.antennas[antenna].cfo +=
                (std::arg(repeats[antenna].product) / two_pi - common) / lag;
        }
    }
}

} // namespace gr::kofdm
