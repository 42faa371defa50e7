#include "formats/ieee80211/ampdu.h"

#include "fec/bits.h"
#include "fec/crc.h"

namespace gr::kofdm {
namespace {

constexpr std::uint8_t signature = 0x4e;

struct Delimiter {
    int length;  ///< of the MPDU with its FCS
    bool is_end; ///< EOF: only padding follows this subframe
};

int padded(int bytes)
{
    return round_up(bytes, delimiter_bytes);
}

void append_delimiter(Bytes& bytes, Delimiter delimiter)
{
    const auto length = static_cast<unsigned>(delimiter.length);
    Bits bits;
    append_bits(bits, delimiter.is_end ? 1 : 0, 2);
    append_bits(bits, length >> 12U, 2);
    append_bits(bits, length, 12);
    append_bits(bits, crc8(bits), 8);
    append_bits(bits, signature, 8);
    const Bytes packed = pack(bits);
    bytes.insert(bytes.end(), packed.begin(), packed.end());
}

std::optional<Delimiter> parse_delimiter(Amendment amendment, std::span<const std::uint8_t> bytes)
{
    if (bytes[3] != signature) {
        return std::nullopt;
    }
    const Bits bits = unpack(bytes.first(2));
    if (bytes[2] != crc8(bits)) {
        return std::nullopt;
    }
    // The first four bits are reserved in 802.11n.
    const bool has_eof = amendment != Amendment::ht;
    const unsigned high = has_eof ? read_bits(bits, 2, 2) : 0;
    return Delimiter{static_cast<int>(high << 12U | read_bits(bits, 4, 12)),
                     has_eof && bits[0] != 0};
}

/// In 802.11ax an MPDU may bear the bit as a tag, although others follow.
bool ends_aggregate(Amendment amendment, Delimiter delimiter)
{
    return delimiter.is_end && (amendment != Amendment::he || delimiter.length == 0);
}

} // namespace

unsigned crc8(std::span<const std::uint8_t> bits)
{
    // The register is mirrored, as its highest bit is sent first.
    constexpr unsigned polynomial = 0xe0;
    unsigned state = 0xff;
    for (const unsigned bit : bits) {
        state = state >> 1U ^ ((state ^ bit) & 1U) * polynomial;
    }
    return state ^ 0xffU;
}

int ampdu_bytes(Amendment amendment, std::span<const std::size_t> payload_bytes)
{
    int length = 0;
    for (const std::size_t size : payload_bytes) {
        length = padded(length) + delimiter_bytes + static_cast<int>(size) + crc_bytes;
    }
    return amendment != Amendment::ht ? padded(length) : length;
}

Bytes make_ampdu(Amendment amendment, std::span<const Bytes> payloads, int length)
{
    const bool has_eof = amendment != Amendment::ht;
    Bytes bytes;
    for (const Bytes& payload : payloads) {
        const Bytes mpdu = with_crc(payload);
        append_delimiter(bytes, {count_of(mpdu), has_eof && payloads.size() == 1});
        bytes.insert(bytes.end(), mpdu.begin(), mpdu.end());
        bytes.resize(padded(count_of(bytes)));
    }
    while (has_eof && count_of(bytes) + delimiter_bytes <= length) {
        append_delimiter(bytes, {0, true});
    }
    bytes.resize(length);
    return bytes;
}

bool parse_ampdu(Amendment amendment, std::span<const std::uint8_t> bytes, Payloads& found,
                 std::optional<int> heard_bytes)
{
    bool is_whole = true;
    bool is_in_step = true; // The subframe before ends here, so a delimiter is no accident.
    for (int place = 0; place + delimiter_bytes <= count_of(bytes);) {
        const auto rest = bytes.subspan(place + delimiter_bytes);
        const auto delimiter = parse_delimiter(amendment, bytes.subspan(place));
        const int promised = delimiter ? delimiter->length : 0;
        const bool fits = delimiter && promised <= count_of(rest);
        const bool is_new = fits && promised > crc_bytes && !found.contains(place);
        if (Bytes mpdu(rest.begin(), rest.begin() + (is_new ? promised : 0));
            is_new && strip_crc(mpdu)) {
            found[place] = std::move(mpdu);
        }
        int length = 0;
        if (const auto good = found.find(place); good != found.end()) {
            length = count_of(good->second) + crc_bytes;
            is_in_step = true;
        } else if (is_in_step && heard_bytes && place + delimiter_bytes + promised > *heard_bytes) {
            return is_whole;
        } else {
            is_in_step = is_in_step && fits;
            length = is_in_step ? promised : 0;
            is_whole = is_whole && is_in_step && length == 0;
        }
        if (is_in_step && delimiter && ends_aggregate(amendment, *delimiter)) {
            break;
        }
        place += delimiter_bytes + padded(length);
    }
    return is_whole && (heard_bytes || !found.empty());
}

} // namespace gr::kofdm
