#include "sync/cfo.h"

#include "numeric/sample_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

Complex mean_of(const Sample* first, int count)
{
    return std::transform_reduce(first, first + count, Complex{}, std::plus{},
                                 [count](Sample value) { return Complex(value) / (1.0 * count); });
}

} // namespace

Repeat measure_repeat(const Sample* first, std::size_t count, int lag)
{
    const Sample energy =
        inner_product({first, count}, first) + inner_product({first + lag, count}, first + lag);
    return {inner_product({first, count}, first + lag), energy.real() / 2};
}

std::vector<double> cfo_aliases(double guess, int lag, double range)
{
    const double alias = std::copysign(1.0 / lag, guess);
    std::vector trials{guess, guess - alias, guess + alias};
    std::erase_if(trials, [range](double cfo) { return std::abs(cfo) > range; });
    return trials;
}

double cfo_from_training(const Repeat& stf, const Repeat& ltf, int fft_size)
{
    const bool stf_is_whole = 1 - stf.coherence() < 2 * (1 - ltf.coherence());
    return std::arg(ltf.product + (stf_is_whole ? stf.product : Sample{})) / (two_pi * fft_size);
}

double cfo_from_halves(std::span<const Sample* const> words, int half, float sign, double guess)
{
    Complex product;
    for (const Sample* first : words) {
        const Complex mean = mean_of(first, half);
        const Complex later_mean = mean_of(first + half, half);
        for (int n = 0; n < half; ++n) {
            product +=
                std::conj(Complex(first[n]) - mean) * (Complex(first[n + half]) - later_mean);
        }
    }
    return std::arg(product * phasor(-guess * half) * (1.0 * sign)) / (two_pi * half);
}

} // namespace gr::kofdm
