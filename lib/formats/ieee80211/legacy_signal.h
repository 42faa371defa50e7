// L-SIG, which opens the frames of every amendment, and the way from it to the later headers.
#pragma once

#include "formats/ieee80211/symbols.h"

namespace gr::kofdm {

constexpr int legacy_data_subcarriers = 48;
constexpr int legacy_columns = 16; ///< of the interleaver
constexpr int legacy_signal_bits = 24;

/// Of every signal field: 6 Mb/s.
constexpr Mcs signal_mcs{Modulation::bpsk, CodeRate::half};

/// Which field is read next.
enum Stage {
    settled,
    shape, ///< of the two symbols after an L-SIG of 6 Mb/s, which tells the amendments apart
    ht_signal,
    vht_signal,
    greenfield_signal,
    legacy_signal,  ///< after all, though it looked like another
    doubled_signal, ///< L-SIG together with the copy that follows it in 802.11ax
    he_signal,
    extended_signal, ///< HE-SIG-A sent twice
    unknown_signal,  ///< none that can be read
};

/// `next_stage` follows if that field cannot be read.
Header at_stage(Header header, int stage, int next_stage = settled);

/// After an L-SIG that was repeated. Its length tells which kinds of 802.11ax the frame may be.
Header after_doubled_signal(const Header& header, Stage next_stage);

bool is_legacy_rate(Mcs mcs);
Bits legacy_signal_of(Mcs mcs, int length);
std::optional<Header> parse_legacy_signal(std::span<const std::uint8_t> bits);

/// Of the four pilots in each 20 MHz, counted from L-SIG's symbol.
float legacy_pilot(int symbol, int pilot);

/// Data are turned by j where `flatness` is below this. It is 0 ± 0.1 for noise, and about ±0.4 at
/// the SNR that BPSK 1/2 needs.
constexpr float turned_flatness = -0.1F;
constexpr float clearly_turned_flatness = -0.4F;

/// From 1 for BPSK to −1 for QBPSK. No subcarrier counts for more than a clear one, however strong
/// an interferer makes it.
float flatness(const Field& field, int step, const Rows& symbols, const Rows& precision);

} // namespace gr::kofdm
