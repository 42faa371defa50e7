// What must hold of the 802.11n and ac parsers for any input. `./run fuzz` guides inputs through it
// by their coverage, and wifi_test.cc draws seeded ones.
#include "fec/bits.h"
#include "fec/crc.h"
#include "formats/ieee80211/ampdu.h"
#include "formats/ieee80211/signal_fields.h"
#include "numeric/require.h"

namespace gr::kofdm {
namespace {

using Input = std::span<const std::uint8_t>;

/// A header that passes names a frame that lasts 5.5 ms at most, and whose bits fill it.
void check_signal(Amendment amendment, Input input)
{
    const auto parse = amendment == Amendment::ht ? parse_ht_signal : parse_vht_signal;
    const Bits given = unpack(input.first(7));
    const auto announced = static_cast<int>(read_bits(given, 34, 12));
    Bits bits(given.begin(), given.begin() + 34);
    append_bits(bits, crc8(bits), 14);
    const auto header = parse(bits, announced, true);
    bits[read_bits(given, 46, 8) % 42] ^= 1U;
    require(!parse(bits, announced), "a wrong bit passed");
    if (!header || !header->unread.empty()) {
        return;
    }
    const auto [coding, symbols] = data_field_of(*header);
    const Mcs mcs = header->mcs;
    require(symbols > 0 && symbols * (mcs.short_guard ? 36 : 40) < 54'840, "the frame is too long");
    require(coding.bits >= 16 + 8 * header->length, "the PSDU does not fit");
    if (symbols < 20) {
        const int cells = symbols * 52 * bits_of(mcs.modulation) * (mcs.two_streams ? 2 : 1);
        require(count_of(coding.sent_positions()) == cells, "the bits do not fill the symbols");
    }
    const auto again = parse(amended_signal_bits(*header), announced);
    require(again && again->mcs == mcs && again->length == header->length, "it does not read back");
}

/// Whatever is found in any bytes lies there, with its FCS.
void check_any_ampdu(Amendment amendment, Input input)
{
    Payloads found;
    parse_ampdu(amendment, input, found);
    for (const auto& [place, payload] : found) {
        const Bytes mpdu = with_crc(payload);
        require(place + delimiter_bytes + count_of(mpdu) <= count_of(input) &&
                    std::equal(mpdu.begin(), mpdu.end(), input.begin() + place + delimiter_bytes),
                "an MPDU was made up");
    }
}

/// A wrong byte costs its own subframe at most, and a later reading fills that in.
void check_damaged_ampdu(Amendment amendment, Input input)
{
    std::vector<Bytes> payloads;
    std::vector<std::size_t> sizes;
    for (const std::uint8_t size : input.subspan(3, std::min<std::size_t>(input.size() - 3, 9))) {
        sizes.push_back(size + 1U);
        payloads.emplace_back(size + 1U, size);
    }
    const int padding = amendment == Amendment::vht ? input[0] % 16 : 0;
    const Bytes sent = make_ampdu(amendment, payloads, ampdu_bytes(amendment, sizes) + padding);
    Bytes damaged = sent;
    damaged[(input[0] * 256U + input[1]) % sent.size()] ^= input[2];
    Payloads found;
    const bool is_whole = parse_ampdu(amendment, damaged, found);
    require(found.size() + (is_whole ? 0 : 1) >= payloads.size(), "a neighbour was lost");
    require(parse_ampdu(amendment, sent, found), "the second reading is not whole");
    require(std::equal(found.begin(), found.end(), payloads.begin(), payloads.end(),
                       [](const auto& own, const Bytes& payload) { return own.second == payload; }),
            "the payloads differ");
}

} // namespace
} // namespace gr::kofdm

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    using namespace gr::kofdm;
    for (const Amendment amendment : {Amendment::ht, Amendment::vht}) {
        check_any_ampdu(amendment, {data, size});
        if (size >= 7) {
            check_signal(amendment, {data, size});
            check_damaged_ampdu(amendment, {data, size});
        }
    }
    return 0;
}
