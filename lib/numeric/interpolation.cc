#include "numeric/interpolation.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// A sinc under Hann's window. Both follow from the tap before, which spares their sines.
template <typename Iterator>
void write_taps(double fraction, int reach, Iterator tap)
{
    const double first = 1 - reach - fraction;
    const Complex advance = phasor(0.5 / reach);
    Complex window = phasor(0.5 * first / reach);
    double sine = std::sin(std::numbers::pi * fraction) * (reach % 2 == 0 ? 1 : -1);
    for (int index = 0; index < 2 * reach; ++index, window *= advance, sine = -sine) {
        const double angle = std::numbers::pi * (index + 1 - reach - fraction);
        *tap++ = static_cast<float>(
            std::abs(angle) < 1e-9 ? 1 : (0.5 + 0.5 * window.real()) * sine / angle);
    }
}

} // namespace

std::vector<float> interpolation_taps(double fraction, int reach)
{
    std::vector<float> taps(2 * static_cast<std::size_t>(reach));
    write_taps(fraction, reach, taps.begin());
    return taps;
}

void resample(Samples& samples, double drift, int anchor, int reach)
{
    // The delay moves so slowly that one filter serves a whole run.
    constexpr int run = 64;
    const int count = count_of(samples);
    const int margin = reach + 1 + static_cast<int>(std::abs(drift) * (count + anchor + run));
    Samples padded(count + 2 * margin);
    std::copy(samples.begin(), samples.end(), padded.begin() + margin);
    Samples taps(2 * static_cast<std::size_t>(reach));
    for (int first = 0; first < count; first += run) {
        const double shift = drift * (first + run / 2.0 - anchor);
        const double whole = std::floor(shift);
        write_taps(shift - whole, reach, taps.rbegin());
        convolve(&padded[margin + first + static_cast<int>(whole) + reach], taps,
                 std::span(samples).subspan(first, std::min(run, count - first)));
    }
}

} // namespace gr::kofdm
