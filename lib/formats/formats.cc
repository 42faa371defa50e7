#include "formats/formats.h"

#include "numeric/require.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

void validate_bands(const LinkConfig& link)
{
    require_range("the number of bands", link.bands.size(), 1, 16);
    std::map<int, int> owners;
    for (int user = 0; user < count_of(link.bands); ++user) {
        const auto& band = link.bands[user];
        require(band.size() >= 8, "band ", user, " must have at least 8 subcarriers");
        require(std::adjacent_find(band.begin(), band.end(), std::greater_equal{}) == band.end(),
                "the subcarriers of band ", user, " must rise");
        const int spacing =
            std::accumulate(band.begin(), band.end(), 0, [&](int divisor, int fft_index) {
                return std::gcd(divisor, fft_index - band[0]);
            });
        require(spacing == 1, "the subcarriers of band ", user, " are all ", spacing,
                " apart or a multiple, which makes the timing ambiguous");
        for (const int fft_index : band) {
            require_range("a subcarrier", fft_index, 1 - link.fft_size / 2.0,
                          link.fft_size / 2.0 - 1);
            require(fft_index != 0, "subcarrier 0 must stay empty, as a radio's DC lands there");
            const auto [owner, is_new] = owners.emplace(fft_index, user);
            require(is_new, "bands ", owner->second, " and ", user, " overlap on carrier ",
                    fft_index);
        }
    }
}

} // namespace

void validate_ltf_link(const LinkConfig& link)
{
    require_range("fft_size", link.fft_size, 64, 8192);
    require(std::has_single_bit(static_cast<unsigned>(link.fft_size)),
            "fft_size must be a power of two, not ", link.fft_size);
    require_range("guard_samples", link.guard_samples, 4, std::min(link.fft_size / 4, 128));
    validate_bands(link);
}

FormatPointer make_format(const LinkConfig& link, int user)
{
    // In the order of `Format`.
    constexpr std::array makers{make_native_format, make_ieee80211_format, make_gr_ofdm_format,
                                make_flat_format, make_ieee80211_wide_format};
    require(link.sample_rate > 0 && std::isfinite(link.sample_rate),
            "sample_rate must be positive, not ", link.sample_rate);
    return makers.at(static_cast<std::size_t>(link.format))(link, user);
}

FormatPointer make_ofdm_format(const LinkConfig& link, int user)
{
    FormatPointer format = make_format(link, user);
    require(!format->is_single_carrier(),
            "this block is for OFDM: a single carrier takes the Transmitter and the Receiver");
    require(!format->half(),
            "this block is for one channel: wifi-40 takes the Transmitter and the Receiver");
    return format;
}

} // namespace gr::kofdm
