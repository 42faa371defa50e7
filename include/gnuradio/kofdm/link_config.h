// What both ends of a link agree on. docs/reference/python.md has each field.
#pragma once

#include <gnuradio/kofdm/table.h>

#include <vector>

namespace gr::kofdm {

enum class Modulation { bpsk, qpsk, qam16, qam64, psk8, qam256, qam1024 };
enum class CodeRate { half, two_thirds, three_quarters, uncoded, five_sixths };

/// The frames of IEEE 802.11n (high throughput), ac (very high throughput) and ax (high
/// efficiency).
enum class Amendment : unsigned char { none, ht, vht, he };

/// Modulation and code rate.
struct Mcs {
    Modulation modulation = Modulation::qam16;
    CodeRate rate = CodeRate::half;
    bool ldpc = false; ///< in place of the convolutional code
    Amendment amendment = Amendment::none;
    // With an amendment alone.
    bool two_streams = false;
    bool stbc = false; ///< one stream from two antennas
    bool short_guard = false;
    // With 802.11ax alone.
    bool dcm = false; ///< dual carrier modulation: each point is sent on two subcarriers
    bool extended_range = false;
    bool is_wide = false; ///< 40 MHz. Without an amendment, the frame is sent in both halves.

    bool operator==(const Mcs& other) const
    {
        return modulation == other.modulation && rate == other.rate && ldpc == other.ldpc &&
               amendment == other.amendment && two_streams == other.two_streams &&
               stbc == other.stbc && short_guard == other.short_guard && dcm == other.dcm &&
               extended_range == other.extended_range && is_wide == other.is_wide;
    }
};

/// A space-time block code sends Σᵤ a[u] Re sᵤ + j b[u] Im sᵤ; each matrix is antennas × slots.
/// Without matrices there is one antenna.
struct CodeMatrices {
    std::vector<Table> a;
    std::vector<Table> b;
};

/// A comb of pilots in each step of a native frame.
struct PilotPattern {
    int count = 4;
    int first_count = 4; ///< in the first step after the preamble
    int stagger = 4;     ///< the comb shifts each step and returns after this many
    bool random = false; ///< each comb is replaced by subcarriers drawn at random
};

/// The frame of `digital.ofdm_tx`, by that block's arguments. Subcarriers have 0 at the centre.
struct StockFrame {
    using Symbols = std::vector<std::complex<float>>;

    std::vector<std::vector<int>> occupied_carriers, pilot_carriers;
    std::vector<Symbols> pilot_symbols, sync_words;
    Modulation header = Modulation::bpsk;
    Modulation payload = Modulation::qpsk;
    bool scramble_bits = false;
};

/// What a transmitter chooses of an 802.11ax frame beside its MCS. A receiver reads it from the
/// header.
struct HeFrame {
    int ltf = 2;               ///< the training symbol's size: 1, 2 or 4
    int guard_samples = 16;    ///< 16, 32 or 64
    int midamble = 0;          ///< data symbols between midambles: 10 or 20, or 0 for none
    int extension_samples = 0; ///< of the packet extension: up to 320, in steps of 80
    int resource_unit = 242;   ///< or 106 subcarriers, for MCS 0 with the extended range
    int bss_color = 0;
};

enum class Format { native, wifi, stock, flat, wifi_40 };

/// What separates OFDM symbols: a cyclic prefix, or known samples.
enum class Guard { cyclic, known };

struct LinkConfig {
    Format format = Format::native;
    double sample_rate = 10e6;
    int fft_size = 64;
    Guard guard = Guard::cyclic;
    int guard_samples = 16;
    std::vector<std::vector<int>> bands; ///< each user's subcarriers, rising, with 0 at the centre
    PilotPattern pilots;
    CodeMatrices code;
    StockFrame stock;              ///< for that format alone
    HeFrame he{};                  ///< for both Wi-Fi formats
    bool is_upper_primary = false; ///< `wifi_40` sends frames of 20 MHz in its upper half
};

/// The longest payload, without its four bytes of CRC. 802.11n, ac and ax have limits of their own.
constexpr int max_payload_bytes = 4091;
constexpr int max_antennas = 4;
/// The root-mean-square amplitude of a frame, over all antennas together.
constexpr float transmit_amplitude = 0.2F;

} // namespace gr::kofdm
