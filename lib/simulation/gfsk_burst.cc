#include "simulation/gfsk_burst.h"

#include "simulation/random.h"

#include <cmath>

namespace gr::kofdm {
namespace {

constexpr double bandwidth_time = 0.5;
constexpr double modulation_index = 0.32;

double random_sign(std::mt19937_64& generator)
{
    return uniform_value(generator) < 0.5 ? -1 : 1;
}

/// The Gaussian filter's response, so many bits after a unit step.
double step_response(double bits)
{
    const double steepness = std::numbers::pi * bandwidth_time * std::sqrt(2 / std::numbers::ln2);
    return std::erfc(-steepness * bits) / 2;
}

} // namespace

GfskBurst::GfskBurst(double sample_rate, std::mt19937_64& generator)
    : d_bit_step(bit_rate / sample_rate),
      d_frequency((uniform_value(generator) - 0.5) * (1 - d_bit_step))
{
    for (double& bit : d_bits) {
        bit = random_sign(generator);
    }
}

Complex GfskBurst::next(std::mt19937_64& generator)
{
    // Only the two nearest edges matter: one bit from an edge, the response is within 1e-4.
    const auto [last, present, coming] = d_bits;
    const double filtered = last + (present - last) * step_response(d_within_bit) +
                            (coming - present) * step_response(d_within_bit - 1);
    d_phase += d_frequency + filtered * modulation_index / 2 * d_bit_step;
    d_phase -= std::trunc(d_phase);
    d_within_bit += d_bit_step;
    if (d_within_bit >= 1) {
        d_within_bit -= 1;
        d_bits = {present, coming, random_sign(generator)};
    }
    return phasor(d_phase);
}

} // namespace gr::kofdm
