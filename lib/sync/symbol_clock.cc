#include "sync/symbol_clock.h"

#include "modem/pulse.h"
#include "numeric/sample_kernels.h"
#include "sync/sample_clock.h"

#include <array>

namespace gr::kofdm {
namespace {

/// Samples that share one measure of the line. The largest drift moves them by a tenth of a sample.
constexpr int block = 512;
constexpr double largest_drift = 200e-6;

/// The line needs only the pulse's main lobes.
constexpr int filter_reach = 2 * samples_per_symbol;

/// In samples at the frame's end, between the drifts that are tried.
constexpr double resolution = 0.04;

/// The variance of a block's line along one axis, over its squared energy, as noise has it.
constexpr double line_variance = 1.0 / block;

static_assert(samples_per_symbol == 4, "the line's wave is 1, −j, −1, j");

} // namespace

double measure_symbol_clock(std::span<const Samples> antennas, double anchor)
{
    std::array<Sample, 2 * filter_reach + 1> taps{};
    for (int tap = 0; tap < count_of(taps); ++tap) {
        taps[tap] = static_cast<float>(pulse_at(tap - filter_reach));
    }
    const int length = count_of(antennas[0]);
    std::vector<Complex> lines((length - 2 * filter_reach) / block);
    double variance = 0;
    std::array<Sample, block> filtered{};
    for (const Samples& samples : antennas) {
        for (int index = 0; index < count_of(lines); ++index) {
            convolve(&samples[index * block + 2 * filter_reach], taps, filtered);
            std::array<float, samples_per_symbol> energy{};
            for (int n = 0; n < block; n += samples_per_symbol) {
                for (int phase = 0; phase < samples_per_symbol; ++phase) {
                    energy[phase] += std::norm(filtered[n + phase]);
                }
            }
            lines[index] += Complex(energy[0] - energy[2], energy[3] - energy[1]);
            const double total = energy[0] + energy[1] + energy[2] + energy[3];
            variance += line_variance * total * total;
        }
    }

    // The likeliest drift, for a line of unknown strength and two cheap radios.
    const double step = resolution / length;
    const auto trials = static_cast<int>(largest_drift / step);
    double best = 0;
    double best_score = 0;
    for (int trial = -trials; trial <= trials; ++trial) {
        const double drift = trial * step;
        Complex wave =
            phasor((anchor + drift * (filter_reach + block / 2.0 - anchor)) / samples_per_symbol);
        const Complex advance = phasor(drift * block / samples_per_symbol);
        double sum = 0;
        for (const Complex line : lines) {
            sum += (line * wave).real();
            wave *= advance;
        }
        const double surprise = drift / (2 * likely_clock_error);
        if (const double score = sum * std::abs(sum) / variance - surprise * surprise;
            score > best_score) {
            best_score = score;
            best = drift;
        }
    }
    return best;
}

} // namespace gr::kofdm
