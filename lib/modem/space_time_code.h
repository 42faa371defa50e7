#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <span>

namespace gr::kofdm {

/// An orthogonal space-time block code, scaled to send unit power in the mean slot.
///
/// A codeword is X = Σᵢ sᵢ Dᵢ over the real parts sᵢ of its symbols, real then imaginary, and
/// Xᴴ X = `gain` ‖s‖² I. One antenna is the code with one symbol in one slot.
class SpaceTimeCode {
public:
    static constexpr int max_symbols = 8;
    static constexpr int max_slots = 16;

    /// One non-zero entry of a Dᵢ.
    struct Term {
        int part;
        int slot;
        int antenna;
        Sample value;
    };

    /// Refuses a code that is not orthogonal.
    explicit SpaceTimeCode(const CodeMatrices& matrices = {});

    /// Not a code, and not orthogonal: symbol 2 s + t goes from antenna t in slot s, for two slots.
    static SpaceTimeCode two_streams();
    bool is_orthogonal() const { return d_is_orthogonal; }

    /// A cyclic shift turns the second antenna's subcarriers by these factors. As part of the code
    /// it does not widen the channel's delay span. Empty for none, or else `padded_size` long.
    void set_turns(Samples turns) { d_turns = std::move(turns); }
    std::span<const Sample> turns() const { return d_turns; }

    int antennas() const { return d_antennas; }
    int slots() const { return d_slots; }
    int symbols() const { return d_symbols; }
    float gain() const { return d_gain; }
    std::span<const Term> terms() const { return d_terms; }

    /// Encodes whole steps, each of `symbols` rows of `subcarriers`, into `slots` rows for each
    /// antenna.
    std::vector<Samples> encode(std::span<const Sample> rows, int subcarriers) const;

private:
    int d_antennas = 1;
    int d_slots = 1;
    int d_symbols = 1;
    float d_gain = 1;
    bool d_is_orthogonal = true;
    std::vector<Term> d_terms;
    Samples d_turns;
};

} // namespace gr::kofdm
