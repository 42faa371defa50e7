#include "formats/ieee80211/legacy_signal.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"

#include <numeric>

namespace gr::kofdm {
namespace {

struct Rate {
    Mcs mcs;
    unsigned field; ///< the first bit sent is the lowest
};
constexpr std::array<Rate, 8> rates{{{{Modulation::bpsk, CodeRate::half}, 0b1011},
                                     {{Modulation::bpsk, CodeRate::three_quarters}, 0b1111},
                                     {{Modulation::qpsk, CodeRate::half}, 0b1010},
                                     {{Modulation::qpsk, CodeRate::three_quarters}, 0b1110},
                                     {{Modulation::qam16, CodeRate::half}, 0b1001},
                                     {{Modulation::qam16, CodeRate::three_quarters}, 0b1101},
                                     {{Modulation::qam64, CodeRate::two_thirds}, 0b1000},
                                     {{Modulation::qam64, CodeRate::three_quarters}, 0b1100}}};

auto find_rate(Mcs mcs)
{
    mcs.is_wide = false;
    return std::ranges::find(rates, mcs, &Rate::mcs);
}

unsigned parity(std::span<const std::uint8_t> bits)
{
    return std::accumulate(bits.begin(), bits.end(), 0U) % 2;
}

} // namespace

Header at_stage(Header header, int stage, int next_stage)
{
    header.notes.stage = stage;
    header.notes.next_stage = next_stage;
    return header;
}

Header after_doubled_signal(const Header& header, Stage next_stage)
{
    return at_stage(header, header.notes.announced % 3 == 2 ? extended_signal : he_signal,
                    next_stage);
}

bool is_legacy_rate(Mcs mcs)
{
    return find_rate(mcs) != rates.end();
}

Bits legacy_signal_of(Mcs mcs, int length)
{
    Bits bits;
    append_bits(bits, find_rate(mcs)->field, 5);
    append_bits(bits, length, 12);
    append_bits(bits, parity(bits), 1 + tail_bits);
    return bits;
}

std::optional<Header> parse_legacy_signal(std::span<const std::uint8_t> bits)
{
    // Bit 4 is reserved, and the standard has a receiver ignore it (17.3.4.4).
    const auto rate = std::ranges::find(rates, read_bits(bits, 0, 4), &Rate::field);
    const auto length = static_cast<int>(read_bits(bits, 5, 12));
    if (rate == rates.end() || parity(bits) != 0 || length <= crc_bytes) {
        return std::nullopt;
    }
    Header header{rate->mcs, length};
    header.notes = {.stage = rate->mcs == signal_mcs ? shape : settled, .announced = length};
    return header;
}

float legacy_pilot(int symbol, int pilot)
{
    return pilot % 4 == 3 ? -polarity(symbol) : polarity(symbol);
}

float flatness(const Field& field, int step, const Rows& symbols, const Rows& precision)
{
    float sum = 0;
    float weights = 1e-30F;
    for (const int subcarrier : field.plan->data(step)) {
        const Sample symbol = symbols.at(step, subcarrier);
        const float snr = precision.re_row(step)[subcarrier];
        const float weight = snr / (snr + 2);
        sum += weight * (symbol * symbol).real() / (std::norm(symbol) + 1e-30F);
        weights += weight;
    }
    return sum / weights;
}

} // namespace gr::kofdm
