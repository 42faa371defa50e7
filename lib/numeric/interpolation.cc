#include "numeric/interpolation.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {

std::array<float, 2 * interpolation_reach> interpolation_taps(double fraction)
{
    std::array<float, 2 * interpolation_reach> taps{};
    for (int index = 0; index < count_of(taps); ++index) {
        const double angle = std::numbers::pi * (index + 1 - interpolation_reach - fraction);
        const double hann = 0.5 + 0.5 * std::cos(angle / interpolation_reach);
        taps[index] = static_cast<float>(angle == 0 ? 1 : hann * std::sin(angle) / angle);
    }
    return taps;
}

void resample(Samples& samples, double drift, int anchor)
{
    // The delay moves so slowly that one filter serves a whole run.
    constexpr int run = 64;
    const int count = count_of(samples);
    const int margin =
        interpolation_reach + 1 + static_cast<int>(std::abs(drift) * (count + anchor + run));
    Samples padded(count + 2 * margin);
    std::copy(samples.begin(), samples.end(), padded.begin() + margin);
    std::fill(samples.begin(), samples.end(), Sample{});
    for (int first = 0; first < count; first += run) {
        const double shift = drift * (first + run / 2.0 - anchor);
        const double whole = std::floor(shift);
        const Sample* in =
            &padded[margin + first + static_cast<int>(whole) + 1 - interpolation_reach];
        Sample* out = &samples[first];
        const int length = std::min(run, count - first);
        for (const float tap : interpolation_taps(shift - whole)) {
            for (int n = 0; n < length; ++n) {
                out[n] += tap * in[n];
            }
            ++in;
        }
    }
}

} // namespace gr::kofdm
