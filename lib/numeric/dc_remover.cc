#include "numeric/dc_remover.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// In a block, at the signal's rate: enough to measure a variance, and fewer than in a pause.
constexpr int independent_samples = 64;
/// The notch is 1/(π · 1024 · 64) of the signal's rate wide: a 3,000th of one of 64 subcarriers.
constexpr double memory_blocks = 1024;
/// Of the mean's square over its variance. An STF's line at 0 Hz, with a twelfth of the power for
/// 160 samples, reaches 160 / 12.
constexpr double significance = 20;
/// Of a block's power, so that a constant block has a finite weight.
constexpr double least_variance = 1e-8;

} // namespace

DcRemover::DcRemover(double oversampling)
    : d_block_size(static_cast<int>(independent_samples * std::max(1.0, oversampling)))
{
}

void DcRemover::process(std::span<const Sample> in, Sample* out)
{
    while (!in.empty()) {
        const int count = std::min(count_of(in), d_block_size - d_filled);
        // Locals stay in registers; members would not.
        const Sample dc = d_dc;
        double real = d_sum.real(), imag = d_sum.imag(), energy = d_energy;
        for (int n = 0; n < count; ++n) {
            const double i = in[n].real(), q = in[n].imag();
            real += i;
            imag += q;
            energy += i * i + q * q;
        }
        out =
            std::transform(in.begin(), in.begin() + count, out, [dc](Sample x) { return x - dc; });
        d_sum = {real, imag};
        d_energy = energy;
        d_filled += count;
        in = in.subspan(count);
        if (d_filled == d_block_size) {
            end_block();
        }
    }
}

void DcRemover::end_block()
{
    const Complex mean = d_sum / static_cast<double>(d_block_size);
    const double power = d_energy / d_block_size;
    d_sum = 0;
    d_energy = 0;
    d_filled = 0;
    // Zeros are padding, not what a radio gives in a pause.
    if (power == 0 || !std::isfinite(power)) {
        return;
    }
    const double variance = std::max(power - std::norm(mean), least_variance * power);
    const double precision = independent_samples / variance;
    d_precision = d_precision * (1 - 1 / memory_blocks) + precision;
    d_mean += precision / d_precision * (mean - d_mean);
    d_dc = std::norm(d_mean) * d_precision > significance ? Sample(d_mean) : Sample{};
}

} // namespace gr::kofdm
