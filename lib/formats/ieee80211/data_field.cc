#include "formats/ieee80211/data_field.h"

#include "fec/code_rate.h"
#include "fec/convolutional_code.h"

namespace gr::kofdm {
namespace {

int data_subcarriers(const Header& header)
{
    if (header.mcs.amendment == Amendment::he) {
        return header.he.resource_unit == 106 ? 102 : 234;
    }
    return header.mcs.is_wide ? 108 : 52;
}

int overhead_bits(Mcs mcs)
{
    return service_bits + (mcs.ldpc ? 0 : tail_bits);
}

int message_share(int coded_bits, CodeRate rate)
{
    return coded_bits * fraction_of(rate).message / fraction_of(rate).coded;
}

/// In so many symbols, of whose last group only so many segments are in use.
int bits_in(int symbols, int segments, int group, int symbol_bits, int segment_bits)
{
    return (symbols - group) * symbol_bits +
           group * (segments == whole_symbol ? symbol_bits : segments * segment_bits);
}

int message_room(const Header& header)
{
    const SymbolBits bits(header);
    return bits_in(header.notes.initial_symbols, header.notes.initial_segments, bits.group,
                   bits.message, message_share(bits.segment, header.mcs.rate));
}

} // namespace

SymbolBits::SymbolBits(const Header& header) : group(header.mcs.stbc ? 2 : 1)
{
    const Mcs mcs = header.mcs;
    const int copies = mcs.dcm ? 2 : 1;
    const int point_bits = bits_of(mcs.modulation) * (mcs.two_streams ? 2 : 1);
    points = data_subcarriers(header) / copies;
    coded = points * point_bits;
    message = message_share(coded, mcs.rate);
    segment = (header.he.resource_unit == 106 ? 24 : 60) / copies * point_bits;
}

void make_room(Header& header, int bytes)
{
    const SymbolBits bits(header);
    const int needed = 8 * bytes + overhead_bits(header.mcs);
    const int rest = needed % (bits.group * bits.message);
    const int segments = divide_up(rest, bits.group * message_share(bits.segment, header.mcs.rate));
    const bool is_partial = header.mcs.amendment == Amendment::he && rest > 0;
    header.notes.initial_symbols = round_up(divide_up(needed, bits.message), bits.group);
    header.notes.initial_segments = is_partial ? std::min(segments, whole_symbol) : whole_symbol;
    header.length = header.mcs.amendment == Amendment::ht ? bytes : filling_length(header);
}

int filling_length(const Header& header)
{
    return (message_room(header) - overhead_bits(header.mcs)) / 8;
}

Coding data_coding(const Header& header)
{
    const Mcs mcs = header.mcs;
    const SymbolBits bits(header);
    const int room = message_room(header);
    Coding coding{
        mcs, mcs.amendment == Amendment::ht ? 8 * header.length + overhead_bits(mcs) : room, room};
    int symbols = header.notes.initial_symbols;
    int segments = header.notes.initial_segments;
    if (mcs.ldpc) {
        // 802.11ax adds a segment where the earlier amendments add whole symbols.
        const int more_symbols = symbols + (segments == whole_symbol ? bits.group : 0);
        const int more_segments =
            mcs.amendment == Amendment::he ? segments % whole_symbol + 1 : whole_symbol;
        coding.padded_bits = coding.bits;
        coding.ldpc = plan_ldpc_bits(
            coding.bits, mcs.rate, bits_in(symbols, segments, bits.group, bits.coded, bits.segment),
            bits_in(more_symbols, more_segments, bits.group, bits.coded, bits.segment));
        if (coding.ldpc.has_extra_symbols) {
            symbols = more_symbols;
            segments = more_segments;
        }
    }
    coding.symbols = symbols;
    coding.last_symbol_bits = segments == whole_symbol ? 0 : segments * bits.segment;
    return coding;
}

Coding first_part(const Header& header, int symbols, int slots)
{
    const SymbolBits bits(header);
    Coding coding = data_coding(header);
    if (symbols >= coding.symbols) {
        return coding;
    }
    Coding part = coding;
    if (coding.mcs.ldpc) {
        part.ldpc = coding.ldpc.first_words(symbols * bits.coded);
        part.bits = part.ldpc.message_bits();
        symbols = round_up(divide_up(part.ldpc.sent_bits(), bits.coded), slots);
    } else {
        part.bits = symbols * bits.message;
    }
    part.padded_bits = part.bits;
    part.symbols = std::min(symbols, coding.symbols);
    part.last_symbol_bits = symbols < coding.symbols ? 0 : coding.last_symbol_bits;
    return part;
}

/// None comes before a single last symbol.
int midambles_among(const HeFrame& frame, int symbols)
{
    return frame.midamble > 0 ? std::max(divide_up(symbols - 1, frame.midamble) - 1, 0) : 0;
}

} // namespace gr::kofdm
