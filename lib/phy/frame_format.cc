#include "phy/frame_format.h"

#include "dsp/require.h"
#include "dsp/smoother.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>

namespace gr::kofdm::phy {
namespace {

constexpr std::array modulation_names{"bpsk", "qpsk", "qam16", "qam64", "psk8"};
constexpr std::array rate_names{"-1/2", "-2/3", "-3/4", ""};

void validate_bands(const LinkConfig& link)
{
    require_range("the number of bands", link.bands.size(), 1, 16);
    std::map<int, int> owners;
    for (int user = 0; user < count_of(link.bands); ++user) {
        const auto& band = link.bands[user];
        require(band.size() >= 8, "band ", user, " must have at least 8 carriers");
        require(std::adjacent_find(band.begin(), band.end(), std::greater_equal{}) == band.end(),
                "the carriers of band ", user, " must rise");
        const int spacing =
            std::accumulate(band.begin(), band.end(), 0, [&](int divisor, int carrier) {
                return std::gcd(divisor, carrier - band[0]);
            });
        require(spacing == 1, "the carriers of band ", user, " are all ", spacing,
                " apart or a multiple, which makes the timing ambiguous");
        for (const int carrier : band) {
            require_range("a carrier", carrier, 1 - link.fft_size / 2.0, link.fft_size / 2.0 - 1);
            require(carrier != 0, "carrier 0 must stay empty, as a radio's DC lands there");
            const auto [owner, is_new] = owners.emplace(carrier, user);
            require(is_new, "bands ", owner->second, " and ", user, " overlap on carrier ",
                    carrier);
        }
    }
}

void validate_stock(const LinkConfig& link)
{
    require_range("fft_size", link.fft_size, 32, 8192);
    require(link.fft_size % 2 == 0, "fft_size must be even, not ", link.fft_size);
    require_range("guard_samples", link.guard_samples, 4, link.fft_size / 2.0);
    require(link.guard == Guard::cyclic && link.bands.size() == 1 && link.code.a.empty(),
            "gr-ofdm has a cyclic prefix, one user and one transmit antenna");
    require(std::is_sorted(link.bands[0].begin(), link.bands[0].end()), "the carriers must rise");
    for (const int carrier : link.bands[0]) {
        require_range("a carrier", carrier, -link.fft_size / 2.0, link.fft_size / 2.0 - 1);
    }
}

void validate(const LinkConfig& link)
{
    require(link.sample_rate > 0 && std::isfinite(link.sample_rate),
            "sample_rate must be positive, not ", link.sample_rate);
    if (link.format == Format::stock) {
        validate_stock(link);
        return;
    }
    require_range("fft_size", link.fft_size, 64, 8192);
    require(std::has_single_bit(static_cast<unsigned>(link.fft_size)),
            "fft_size must be a power of two, not ", link.fft_size);
    require_range("guard_samples", link.guard_samples, 4, std::min(link.fft_size / 4, 128));
    validate_bands(link);
    require(link.guard == Guard::cyclic ||
                (link.format == Format::native && link.bands.size() == 1 && link.code.a.empty()),
            "a known guard needs the native format, one user and one transmit antenna");
}

} // namespace

std::string name_of(Mcs mcs)
{
    return std::string(modulation_names[static_cast<int>(mcs.modulation)]) +
           rate_names[static_cast<int>(mcs.rate)];
}

Mcs parse_mcs(const std::string& name)
{
    for (int modulation = 0; modulation < count_of(modulation_names); ++modulation) {
        for (int rate = 0; rate < count_of(rate_names); ++rate) {
            const Mcs mcs{static_cast<Modulation>(modulation), static_cast<CodeRate>(rate)};
            if (name_of(mcs) == name) {
                return mcs;
            }
        }
    }
    throw std::invalid_argument("mcs must be bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or "
                                "3/4; or for gr-ofdm bpsk, qpsk or psk8 alone; not '" +
                                name + "'");
}

FrameFormat::FrameFormat(const LinkConfig& link, int user)
    : d_link(link), d_code(link.code), d_carriers(link.bands[user])
{
}

int FrameFormat::symbol_start(int symbol) const
{
    const int slots = d_code.slots();
    if (symbol < training_steps() * slots && !has_sync_words()) {
        // A slot's two training symbols are sent together, so that they repeat.
        return (1 + symbol % slots) * training_samples() + fft_size() / 2 +
               symbol / slots * fft_size();
    }
    return preamble_samples() + (symbol - training_steps() * slots) * symbol_samples() +
           guard_samples();
}

/// The first symbol of a long training has a long prefix, and the second none.
int FrameFormat::prefix_samples(int symbol) const
{
    const int step = symbol / d_code.slots();
    if (has_sync_words() || step >= training_steps()) {
        return guard_samples();
    }
    return step == 0 ? fft_size() / 2 : 0;
}

double FrameFormat::guard_frequency(double sample) const
{
    const double sweep = d_carriers.back() - d_carriers.front();
    return (d_carriers.front() + sweep * sample / guard_samples()) / fft_size();
}

Samples FrameFormat::known_guard() const
{
    const double amplitude = std::sqrt(static_cast<double>(tones()) / fft_size());
    Samples guard(closing_samples());
    for (int n = 0; n < count_of(guard); ++n) {
        guard[n] = Sample(amplitude * phasor(n * guard_frequency(n / 2.0)));
    }
    return guard;
}

float FrameFormat::tone_amplitude() const
{
    std::size_t all_tones = 0;
    for (const auto& band : d_link.bands) {
        all_tones += band.size();
    }
    return transmit_amplitude *
           std::sqrt(static_cast<float>(fft_size()) / static_cast<float>(all_tones));
}

/// The first symbol takes all the power, so the antennas of the usual codes take turns.
Sample FrameFormat::training_value(int /*step*/, int symbol, int tone) const
{
    return symbol == 0 ? std::sqrt(static_cast<float>(d_code.symbols())) * d_long_training[tone]
                       : 0;
}

std::vector<int> FrameFormat::trained_tones() const
{
    std::vector<int> trained;
    for (int tone = 0; tone < tones(); ++tone) {
        if (training_value(0, 0, tone) != Sample{} ||
            training_value(training_steps() - 1, 0, tone) != Sample{}) {
            trained.push_back(tone);
        }
    }
    return trained;
}

void FrameFormat::write_known(int step, int symbol, Sample* tones) const
{
    if (step < training_steps()) {
        for (int tone = 0; tone < this->tones(); ++tone) {
            tones[tone] = training_value(step, symbol, tone);
        }
        return;
    }
    const int row = (step - training_steps()) * d_code.symbols() + symbol;
    int pilot = 0;
    for (const int tone : pilot_tones(step)) {
        tones[tone] = pilot_value(row, pilot++, tone);
    }
}

int FrameFormat::frame_steps(const Header& header) const
{
    return d_header_section.end_step() + payload_steps(header);
}

void FrameFormat::add_comb(std::vector<int> pilots)
{
    std::sort(pilots.begin(), pilots.end());
    std::vector<int> data;
    for (int tone = 0; tone < tones(); ++tone) {
        if (!std::binary_search(pilots.begin(), pilots.end(), tone)) {
            data.push_back(tone);
        }
    }
    add_comb(std::move(pilots), std::move(data));
}

void FrameFormat::add_comb(std::vector<int> pilots, std::vector<int> data)
{
    Comb comb{std::move(pilots), std::move(data), {}};
    std::vector<int> uses(tones());
    for (const auto* used : {&comb.pilots, &comb.data}) {
        for (const int tone : *used) {
            require(++uses[tone] == 1, "carrier ", d_carriers[tone],
                    " is used twice in one symbol");
        }
    }
    for (int tone = 0; tone < tones(); ++tone) {
        if (uses[tone] == 0) {
            comb.idle.push_back(tone);
        }
    }
    d_combs.push_back(std::move(comb));
}

int FrameFormat::cell(const Section& section, int bits_per_tone, int row, int index, int bit) const
{
    const int tone = data_tones(section.first_step + row / d_code.symbols())[index];
    return (row * bits_per_tone + bit) * dsp::padded_tones(tones()) + tone;
}

FormatPointer make_format(const LinkConfig& link, int user)
{
    validate(link);
    require_range("user", user, 0, count_of(link.bands) - 1);
    switch (link.format) {
    case Format::wifi:
        return make_wifi_format(link);
    case Format::stock:
        return make_stock_format(link);
    default:
        return make_native_format(link, user);
    }
}

} // namespace gr::kofdm::phy
