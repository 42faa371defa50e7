// What must hold of the 802.11n, ac and ax parsers for any input. `./run fuzz` guides inputs
// through it by their coverage, and wifi_test.cc draws seeded ones.
#include "fec/bits.h"
#include "fec/crc.h"
#include "formats/ieee80211/ampdu.h"
#include "formats/ieee80211/body_format.h"
#include "formats/ieee80211/he_signal.h"
#include "formats/ieee80211/header_fields.h"
#include "numeric/require.h"

namespace gr::kofdm {
namespace {

using Input = std::span<const std::uint8_t>;

/// A header that passes names a frame that lasts 5.5 ms at most, and whose bits fill it. Each has
/// a cell of its own.
void check_body(const Header& header)
{
    const FormatPointer body = make_body_format(20e6, header);
    const FrameLayout layout = body->layout(header);
    const Coding& coding = layout.last().coding;
    require(coding.symbols > 0 && layout.samples() < 109'680 * (header.mcs.is_wide ? 2 : 1),
            "the frame is too long");
    require(coding.bits >= 16 + 8 * header.length, "the PSDU does not fit");
    if (coding.symbols * body->subcarriers() > 6000) {
        return;
    }
    const BitMap map = body->interleaver(layout.last());
    std::vector<int> cells = map.cells;
    std::erase(cells, BitMap::unsent);
    for (const BitMap::Copy& copy : map.copies) {
        cells.push_back(copy.cell);
    }
    std::ranges::sort(cells);
    const int copies = header.mcs.dcm ? 2 : 1;
    const int filling = count_of(map.cells) - coding.coded_bits();
    require(count_of(cells) == copies * coding.symbols * SymbolBits(header).coded &&
                count_of(cells) == copies * (count_of(coding.sent_positions()) + filling) &&
                std::ranges::adjacent_find(cells) == cells.end(),
            "the bits do not fill the symbols");
}

void check_header(const std::optional<Header>& header)
{
    if (header && header->unread.empty()) {
        check_body(*header);
    } else if (header) {
        require(header_fields(*header).size() > 3, "a frame that is not read says nothing");
    }
}

void check_signal(Amendment amendment, Input input)
{
    const auto parse = amendment == Amendment::ht ? parse_ht_signal : parse_vht_signal;
    const Bits given = unpack(input.first(7));
    const auto announced = static_cast<int>(read_bits(given, 34, 12));
    Bits bits(given.begin(), given.begin() + 34);
    append_bits(bits, crc8(bits), 14);
    const auto header = parse(bits, announced, true);
    check_header(header);
    check_header(parse_greenfield_signal(bits));
    bits[read_bits(given, 46, 8) % 42] ^= 1U;
    require(!parse(bits, announced, true), "a wrong bit passed");
    if (header && header->unread.empty()) {
        const auto again = parse(amended_signal_bits(*header), announced, true);
        require(again && again->mcs == header->mcs && again->length == header->length,
                "it does not read back");
    }
}

/// What passes is also what a transmitter would have sent for that frame.
void check_he_signal(Amendment /*amendment*/, Input input)
{
    const Bits given = unpack(input.first(8));
    const auto announced = static_cast<int>(read_bits(given, 42, 12) >> read_bits(given, 54, 3));
    Bits bits(given.begin(), given.begin() + 42);
    if (given[57] != 0) { // Or else too few would be frames of 20 MHz for one user.
        bits[0] = bits[14] = bits[40] = 1;
        bits[19] = bits[20] = bits[24] = 0;
    }
    append_bits(bits, crc8(bits), 4);
    append_bits(bits, 0, 6);
    const bool is_repeated = given[58] != 0;
    const auto header = parse_he_signal(bits, announced, is_repeated);
    check_header(header);
    if (header && header->unread.empty()) {
        const Bits own = he_signal_of(*header);
        require(he_announced_length(*header) == announced &&
                    std::equal(own.begin() + 35, own.begin() + 42, bits.begin() + 35),
                "it does not read back");
    }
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
    const int padding = amendment == Amendment::ht ? 0 : input[0] % 16;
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
    for (const Amendment amendment : {Amendment::ht, Amendment::vht, Amendment::he}) {
        check_any_ampdu(amendment, {data, size});
        if (size >= 8) {
            (amendment == Amendment::he ? check_he_signal : check_signal)(amendment, {data, size});
            check_damaged_ampdu(amendment, {data, size});
        }
    }
    return 0;
}
