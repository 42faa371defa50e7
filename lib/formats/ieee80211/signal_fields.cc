#include "formats/ieee80211/signal_fields.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "formats/ieee80211/ampdu.h"
#include "formats/ieee80211/he_signal.h"
#include "numeric/require.h"

#include <array>

namespace gr::kofdm {
namespace {

constexpr int checked_bits = 34;

// In bytes, with the FCS.
constexpr int longest_ht_psdu = 65535;
constexpr int longest_lone_ht_mpdu = 7935;
constexpr int longest_aggregated_ht_mpdu = 4095;
constexpr int longest_vht_mpdu = 11454;

/// VHT-SIG-A's group for a single user, other than an access point.
constexpr unsigned single_user = 63;

/// The length at 6 Mb/s that lasts as long as the frame.
int announced_length(const Header& header)
{
    const Mcs mcs = header.mcs;
    const int symbols = data_coding(header).symbols;
    const int periods = mcs.short_guard ? divide_up(9 * symbols, 10) : symbols;
    return 3 * (2 + space_time_streams(mcs) + (mcs.amendment == Amendment::vht ? 1 : 0) + periods);
}

bool has_good_crc(std::span<const std::uint8_t> bits)
{
    return read_bits(bits, checked_bits, 8) == crc8(bits.first(checked_bits));
}

Header begin_header(Ppdu ppdu, std::span<const std::uint8_t> bits, int announced, bool is_wide)
{
    Header header;
    header.mcs.amendment = ppdu == Ppdu::ht ? Amendment::ht : Amendment::vht;
    header.mcs.is_wide = is_wide;
    header.notes.announced = announced;
    note_signal(header, ppdu, bits);
    return header;
}

} // namespace

void note_signal(Header& header, Ppdu ppdu, std::span<const std::uint8_t> bits)
{
    header.notes.signal_kind = static_cast<int>(ppdu);
    header.notes.signal = 0;
    for (std::size_t place = 0; place < bits.size(); ++place) {
        header.notes.signal |= std::uint64_t{bits[place]} << place;
    }
}

Bits noted_signal(const Header& header, int count)
{
    Bits bits(count);
    for (std::size_t place = 0; place < bits.size(); ++place) {
        bits[place] = header.notes.signal >> place & 1U;
    }
    return bits;
}

Header make_amended_header(Mcs mcs, const HeFrame& choices,
                           std::span<const std::size_t> payload_bytes, int sequence)
{
    const bool is_ht = mcs.amendment == Amendment::ht;
    Header header{mcs, 0, sequence, !is_ht || payload_bytes.size() > 1};
    const int longest = !is_ht                ? longest_vht_mpdu
                        : header.is_aggregate ? longest_aggregated_ht_mpdu
                                              : longest_lone_ht_mpdu;
    for (const std::size_t size : payload_bytes) {
        require_range("a payload's length in bytes", size, 1, longest - crc_bytes);
    }
    const int length = header.is_aggregate ? ampdu_bytes(mcs.amendment, payload_bytes)
                                           : static_cast<int>(payload_bytes[0]) + crc_bytes;
    require(!is_ht || length <= longest_ht_psdu, "an A-MPDU has at most ", longest_ht_psdu,
            " bytes");
    header.notes.unpadded = length;
    if (mcs.amendment == Amendment::he) {
        header.he = he_choices_for(mcs, choices);
        make_room(header, length);
        header.notes.announced = he_announced_length(header);
        note_signal(header, mcs.extended_range ? Ppdu::he_er : Ppdu::he_su, he_signal_of(header));
    } else {
        make_room(header, length);
        header.notes.announced = announced_length(header);
        note_signal(header, is_ht ? Ppdu::ht : Ppdu::vht, amended_signal_bits(header));
    }
    require(header.notes.announced <= longest_announced, "with ", name_of(mcs), ", ", length,
            " bytes take longer than 802.11 allows a frame");
    return header;
}

Bits amended_signal_bits(const Header& header)
{
    const Mcs mcs = header.mcs;
    Bits bits;
    if (mcs.amendment == Amendment::ht) {
        append_bits(bits, index_of(mcs), 7);
        append_flags(bits, {mcs.is_wide});
        append_bits(bits, header.length, 16);
        append_flags(bits, {header.is_smooth, true, true, header.is_aggregate, mcs.stbc, false,
                            mcs.ldpc, mcs.short_guard, false, false});
    } else {
        const Coding coding = data_coding(header);
        append_flags(bits, {mcs.is_wide, false, true, mcs.stbc});
        append_bits(bits, single_user, 6);
        append_bits(bits, space_time_streams(mcs) - 1, 13);
        append_flags(bits, {true, mcs.short_guard, mcs.short_guard && coding.symbols % 10 == 9,
                            mcs.ldpc, coding.ldpc.has_extra_symbols});
        append_bits(bits, index_of(mcs), 4);
        append_flags(bits, {!header.is_smooth, true});
    }
    append_bits(bits, crc8(bits), 8 + tail_bits);
    return bits;
}

std::optional<Header> parse_ht_signal(std::span<const std::uint8_t> bits, int announced,
                                      bool reads_wide)
{
    if (!has_good_crc(bits)) {
        return std::nullopt;
    }
    const auto index = static_cast<int>(read_bits(bits, 0, 7));
    const auto length = static_cast<int>(read_bits(bits, 8, 16));
    const unsigned added_streams = read_bits(bits, 28, 2);
    auto mcs = amended_mcs(Amendment::ht, index);
    Header header = begin_header(Ppdu::ht, bits, announced, bits[7] != 0);
    header.unread = header.mcs.is_wide && !reads_wide ? "wide"
                    : length == 0                     ? "sounding"
                    : !mcs                            ? (index < 32 ? "streams" : "other")
                    : added_streams > (mcs->two_streams ? 0 : 1) ? "streams"
                                                                 : "";
    if (!mcs || !header.unread.empty()) {
        return header;
    }
    mcs->stbc = added_streams == 1;
    mcs->ldpc = bits[30] != 0;
    mcs->short_guard = bits[31] != 0;
    mcs->is_wide = header.mcs.is_wide;
    header.mcs = *mcs;
    header.is_smooth = bits[24] != 0;
    header.is_aggregate = bits[27] != 0;
    constexpr std::array extension_ltfs{0, 1, 2, 4};
    header.notes.extra_training = extension_ltfs[read_bits(bits, 32, 2)];
    make_room(header, length);
    const bool is_possible = length > crc_bytes && announced_length(header) <= longest_announced;
    return is_possible ? std::optional(header) : std::nullopt;
}

std::optional<Header> parse_greenfield_signal(std::span<const std::uint8_t> bits)
{
    auto header = parse_ht_signal(bits, 0, true);
    if (header) {
        // It lacks L-SIG, the second STF and the first LTF after that.
        header->notes.announced = header->unread.empty() ? announced_length(*header) - 9 : 0;
        header->unread = "greenfield";
        header->mcs.is_wide = false;
        note_signal(*header, Ppdu::greenfield, bits);
    }
    return header;
}

namespace {

/// Empty for a frame that can be read.
std::string_view unread_vht_kind(bool is_shared, int streams, int periods, std::optional<Mcs> mcs)
{
    return is_shared                   ? "multi_user"
           : streams > 2               ? "streams"
           : periods == 0              ? "sounding"
           : !mcs || !is_defined(*mcs) ? "other"
                                       : "";
}

} // namespace

std::optional<Header> parse_vht_signal(std::span<const std::uint8_t> bits, int announced,
                                       bool reads_wide)
{
    if (!has_good_crc(bits)) {
        return std::nullopt;
    }
    const unsigned width = read_bits(bits, 0, 2);
    const unsigned group = read_bits(bits, 4, 6);
    const bool is_shared = group != 0 && group != single_user;
    const auto streams = static_cast<int>(read_bits(bits, 10, 3)) + 1;
    const int periods = divide_up(announced, 3) - 3 - streams;
    auto mcs = amended_mcs(Amendment::vht, static_cast<int>(read_bits(bits, 28, 4)));
    Header header = begin_header(is_shared ? Ppdu::vht_mu : Ppdu::vht, bits, announced, width == 1);
    if (mcs) {
        mcs->is_wide = header.mcs.is_wide;
    }
    header.unread =
        width > (reads_wide ? 1 : 0) ? "wide" : unread_vht_kind(is_shared, streams, periods, mcs);
    if (!mcs || !header.unread.empty()) {
        return header;
    }
    mcs->stbc = bits[3] != 0;
    mcs->two_streams = streams == 2 && !mcs->stbc;
    mcs->short_guard = bits[24] != 0;
    mcs->ldpc = bits[26] != 0;
    header.mcs = *mcs;
    header.is_aggregate = true;
    header.is_smooth = bits[32] == 0;
    const int group_size = SymbolBits(header).group;
    const int symbols = mcs->short_guard ? 10 * periods / 9 - bits[25] : periods;
    header.notes.initial_symbols = symbols - (mcs->ldpc ? group_size * bits[27] : 0);
    header.notes.initial_segments = whole_symbol;
    header.length = filling_length(header);
    const bool is_possible = space_time_streams(*mcs) == streams && symbols % group_size == 0 &&
                             (!mcs->short_guard || (symbols % 10 == 9) == (bits[25] != 0)) &&
                             header.length > delimiter_bytes + crc_bytes &&
                             data_coding(header).symbols == symbols;
    return is_possible ? std::optional(header) : std::nullopt;
}

Bits vht_signal_b_bits(const Header& header)
{
    const int reserved_bits = header.mcs.is_wide ? 2 : 3;
    Bits bits;
    append_bits(bits, divide_up(header.notes.unpadded, 4), header.mcs.is_wide ? 19 : 17);
    bits.insert(bits.end(), reserved_bits, 1);
    return bits;
}

} // namespace gr::kofdm
