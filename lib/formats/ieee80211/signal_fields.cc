#include "formats/ieee80211/signal_fields.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "formats/ieee80211/ampdu.h"
#include "formats/ieee80211/symbols.h"
#include "formats/mcs.h"
#include "numeric/require.h"

#include <array>

namespace gr::kofdm {
namespace {

constexpr int checked_bits = 34;

/// L-SIG's largest length, which stands for 5.484 ms at 20 MS/s.
constexpr int longest_announced = 4095;

// In bytes, with the FCS.
constexpr int longest_ht_psdu = 65535;
constexpr int longest_lone_ht_mpdu = 7935;
constexpr int longest_aggregated_ht_mpdu = 4095;
constexpr int longest_vht_mpdu = 11454;

/// VHT-SIG-A's group for a single user, other than an access point.
constexpr unsigned single_user = 63;

int coded_bits_per_symbol(Mcs mcs)
{
    return body_data_subcarriers * bits_of(mcs.modulation) * (mcs.two_streams ? 2 : 1);
}

int data_bits_per_symbol(Mcs mcs)
{
    return coded_bits_per_symbol(mcs) * fraction_of(mcs.rate).message / fraction_of(mcs.rate).coded;
}

/// The standard's m: symbols come in groups of so many.
int group_of(Mcs mcs)
{
    return mcs.stbc ? 2 : 1;
}

int overhead_bits(Mcs mcs)
{
    return service_bits + (mcs.ldpc ? 0 : tail_bits);
}

int initial_symbols(Mcs mcs, int length)
{
    return round_up(divide_up(8 * length + overhead_bits(mcs), data_bits_per_symbol(mcs)),
                    group_of(mcs));
}

/// 802.11ac's PSDU fills its symbols.
int filling_length(Mcs mcs, int symbols)
{
    return (symbols * data_bits_per_symbol(mcs) - overhead_bits(mcs)) / 8;
}

/// The length at 6 Mb/s that lasts as long as the frame.
int announced_length(const Header& header)
{
    const Mcs mcs = header.mcs;
    const int symbols = data_field_of(header).symbols;
    const int periods = mcs.short_guard ? divide_up(9 * symbols, 10) : symbols;
    return 3 * (2 + space_time_streams(mcs) + (mcs.amendment == Amendment::vht ? 1 : 0) + periods);
}

bool has_good_crc(std::span<const std::uint8_t> bits)
{
    return read_bits(bits, checked_bits, 8) == crc8(bits.first(checked_bits));
}

Header unread(std::string_view kind, int announced)
{
    Header header;
    header.unread = kind;
    header.notes.announced = announced;
    return header;
}

void append_flags(Bits& bits, std::initializer_list<bool> flags)
{
    bits.insert(bits.end(), flags.begin(), flags.end());
}

} // namespace

DataField data_field_of(const Header& header)
{
    const Mcs mcs = header.mcs;
    const int symbols = initial_symbols(mcs, header.length);
    const int room = symbols * data_bits_per_symbol(mcs);
    const int bits =
        mcs.amendment == Amendment::vht ? room : 8 * header.length + overhead_bits(mcs);
    if (!mcs.ldpc) {
        return {{mcs, bits, room}, symbols};
    }
    Coding coding{mcs, bits, bits};
    coding.ldpc = plan_ldpc(bits, symbols, coded_bits_per_symbol(mcs), mcs.rate, group_of(mcs));
    return {coding, coding.ldpc.symbols};
}

Header make_amended_header(Mcs mcs, std::span<const std::size_t> payload_bytes, int sequence)
{
    const bool is_vht = mcs.amendment == Amendment::vht;
    Header header{mcs, 0, sequence, is_vht || payload_bytes.size() > 1};
    const int longest = is_vht                ? longest_vht_mpdu
                        : header.is_aggregate ? longest_aggregated_ht_mpdu
                                              : longest_lone_ht_mpdu;
    for (const std::size_t size : payload_bytes) {
        require_range("a payload's length in bytes", size, 1, longest - crc_bytes);
    }
    const int length = header.is_aggregate ? ampdu_bytes(mcs.amendment, payload_bytes)
                                           : static_cast<int>(payload_bytes[0]) + crc_bytes;
    require(is_vht || length <= longest_ht_psdu, "an A-MPDU has at most ", longest_ht_psdu,
            " bytes");
    header.length = is_vht ? filling_length(mcs, initial_symbols(mcs, length)) : length;
    header.notes.unpadded = length;
    header.notes.announced = announced_length(header);
    require(header.notes.announced <= longest_announced, "with ", name_of(mcs), ", ", length,
            " bytes take longer than 802.11 allows a frame");
    return header;
}

Bits amended_signal_bits(const Header& header)
{
    const Mcs mcs = header.mcs;
    Bits bits;
    if (mcs.amendment == Amendment::ht) {
        append_bits(bits, index_of(mcs), 8);
        append_bits(bits, header.length, 16);
        append_flags(bits, {header.is_smooth, true, true, header.is_aggregate, mcs.stbc, false,
                            mcs.ldpc, mcs.short_guard, false, false});
    } else {
        const DataField data = data_field_of(header);
        append_flags(bits, {false, false, true, mcs.stbc});
        append_bits(bits, single_user, 6);
        append_bits(bits, space_time_streams(mcs) - 1, 13);
        append_flags(bits, {true, mcs.short_guard, mcs.short_guard && data.symbols % 10 == 9,
                            mcs.ldpc, data.coding.ldpc.has_extra_symbols});
        append_bits(bits, index_of(mcs), 4);
        append_flags(bits, {!header.is_smooth, true});
    }
    append_bits(bits, crc8(bits), 8 + tail_bits);
    return bits;
}

std::optional<Header> parse_ht_signal(std::span<const std::uint8_t> bits, int announced)
{
    if (!has_good_crc(bits)) {
        return std::nullopt;
    }
    const auto index = static_cast<int>(read_bits(bits, 0, 7));
    const auto length = static_cast<int>(read_bits(bits, 8, 16));
    const unsigned added_streams = read_bits(bits, 28, 2);
    auto mcs = amended_mcs(Amendment::ht, index);
    if (bits[7] != 0) {
        return unread("wide", announced);
    }
    if (length == 0) {
        return unread("sounding", announced);
    }
    if (!mcs) {
        return unread(index < 32 ? "streams" : "other", announced);
    }
    if (added_streams > (mcs->two_streams ? 0 : 1)) {
        return unread("streams", announced);
    }
    mcs->stbc = added_streams == 1;
    mcs->ldpc = bits[30] != 0;
    mcs->short_guard = bits[31] != 0;
    constexpr std::array extension_ltfs{0, 1, 2, 4};
    Header header{*mcs, length, 0, bits[27] != 0, bits[24] != 0};
    header.notes = {.announced = announced,
                    .extra_training = extension_ltfs[read_bits(bits, 32, 2)]};
    const bool is_possible = length > crc_bytes && announced_length(header) <= longest_announced;
    return is_possible ? std::optional(header) : std::nullopt;
}

std::optional<Header> parse_vht_signal(std::span<const std::uint8_t> bits, int announced)
{
    if (!has_good_crc(bits)) {
        return std::nullopt;
    }
    const unsigned group = read_bits(bits, 4, 6);
    const auto streams = static_cast<int>(read_bits(bits, 10, 3)) + 1;
    auto mcs = amended_mcs(Amendment::vht, static_cast<int>(read_bits(bits, 28, 4)));
    if (read_bits(bits, 0, 2) != 0) {
        return unread("wide", announced);
    }
    if (group != 0 && group != single_user) {
        return unread("multi_user", announced);
    }
    if (streams > 2) {
        return unread("streams", announced);
    }
    const int periods = divide_up(announced, 3) - 3 - streams;
    if (periods == 0) {
        return unread("sounding", announced);
    }
    if (!mcs) {
        return unread("other", announced);
    }
    mcs->stbc = bits[3] != 0;
    mcs->two_streams = streams == 2 && !mcs->stbc;
    mcs->short_guard = bits[24] != 0;
    mcs->ldpc = bits[26] != 0;
    const int symbols = mcs->short_guard ? 10 * periods / 9 - bits[25] : periods;
    const int initial = symbols - (mcs->ldpc ? group_of(*mcs) * bits[27] : 0);
    Header header{*mcs, filling_length(*mcs, initial), 0, true, bits[32] == 0};
    header.notes.announced = announced;
    const bool is_possible = space_time_streams(*mcs) == streams &&
                             (!mcs->short_guard || (symbols % 10 == 9) == (bits[25] != 0)) &&
                             header.length > delimiter_bytes + crc_bytes &&
                             data_field_of(header).symbols == symbols;
    return is_possible ? std::optional(header) : std::nullopt;
}

Bits vht_signal_b_bits(const Header& header)
{
    Bits bits;
    append_bits(bits, divide_up(header.notes.unpadded, 4), 17);
    append_flags(bits, {true, true, true});
    return bits;
}

} // namespace gr::kofdm
