// The rate matching of IEEE 802.11n, ac and ax: how a message of any length becomes LDPC codewords
// that fill whole OFDM symbols.
#pragma once

#include <gnuradio/kofdm/link_config.h>

#include <vector>

namespace gr::kofdm {

/// The code's LLR vector holds word after word: its message bits, and all its parity bits.
/// Shortened bits are not in it.
struct LdpcPlan {
    CodeRate rate = CodeRate::half;
    int words = 0;
    int length = 0; ///< of a word: 648, 1296 or 1944
    // In all words together.
    int shortened = 0;
    int punctured = 0;
    int repeated = 0;

    int symbols = 0;
    bool has_extra_symbols = false; ///< beyond the initial ones, as puncturing would be too heavy

    struct Word {
        int first_message_bit;
        int message_bits;    ///< without the shortened ones
        int first_coded_bit; ///< in the LLR vector
        int coded_bits;
        int punctured;
        int repeated;

        int sent_bits() const { return coded_bits - punctured + repeated; }
    };
    Word word(int index) const;

    int parity_bits() const; ///< of a word
    int coded_bits() const { return words * length - shortened; }
    int message_bits() const { return coded_bits() - words * parity_bits(); }
    int sent_bits() const { return coded_bits() - punctured + repeated; }

    /// The words that lie within the first `sent` bits, and at least one.
    LdpcPlan first_words(int sent) const;

    /// Where in the LLR vector each sent bit belongs, in the order sent.
    std::vector<int> sent_positions() const;

    bool operator==(const LdpcPlan&) const = default;
};

/// The message must fit `initial_symbols` of `symbol_bits` coded bits each at this rate. Symbols
/// are added `group` at a time: the standard's m, which is 2 with STBC.
LdpcPlan plan_ldpc(int message_bits, int initial_symbols, int symbol_bits, CodeRate rate,
                   int group = 1);

/// The same for so many `available` coded bits, which grow to `extended` if puncturing would be too
/// heavy. It does not count the symbols.
LdpcPlan plan_ldpc_bits(int message_bits, CodeRate rate, int available, int extended);

} // namespace gr::kofdm
