// How many symbols an 802.11n, ac or ax payload takes, and how it is padded.
#pragma once

#include "formats/ieee80211/symbols.h"

namespace gr::kofdm {

/// L-SIG's largest length, which stands for 5.484 ms.
constexpr int longest_announced = 4095;

constexpr int whole_symbol = 4; ///< in segments

/// Of one OFDM symbol, with all its streams.
struct SymbolBits {
    explicit SymbolBits(const Header& header);

    int points; ///< of each stream, without the copies of dual carrier modulation
    int coded;
    int message;
    int segment; ///< coded bits in each of the first three quarters that 802.11ax counts
    int group;   ///< the standard's m: with STBC, symbols come in pairs
};

/// Gives a header the symbols that so many bytes need, and its PSDU's length. In 802.11ac and ax
/// the PSDU fills the symbols.
void make_room(Header& header, int bytes);

/// That length, for the symbols and segments that the header notes.
int filling_length(const Header& header);

/// Of the payload, with its symbols.
Coding data_coding(const Header& header);

/// The codewords or bits in its first symbols, and the whole steps that they take.
Coding first_part(const Header& header, int symbols, int slots);

/// Among so many symbols of data.
int midambles_among(const HeFrame& frame, int symbols);

} // namespace gr::kofdm
