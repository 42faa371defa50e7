#include "modem/numerology.h"

#include "numeric/require.h"

#include <cmath>

namespace gr::kofdm {
namespace {

const std::vector<int>& band_of(const LinkConfig& link, int user)
{
    require_range("user", user, 0, count_of(link.bands) - 1);
    return link.bands[user];
}

} // namespace

Numerology::Numerology(const LinkConfig& link, int user)
    : d_code(link.code), d_sample_rate(link.sample_rate), d_fft_size(link.fft_size),
      d_guard_samples(link.guard_samples), d_band(band_of(link, user))
{
    // All users together have the transmitter's power.
    std::size_t used = 0;
    for (const auto& band : link.bands) {
        used += band.size();
    }
    d_amplitude =
        transmit_amplitude * std::sqrt(static_cast<float>(d_fft_size) / static_cast<float>(used));
}

} // namespace gr::kofdm
