// What both ends of a link agree on. docs/profiles.md describes each field.
#pragma once

#include <gnuradio/kofdm/table.h>

#include <vector>

namespace gr::kofdm {

enum class Modulation { bpsk, qpsk, qam16, qam64, psk8, qam256 };
enum class CodeRate { half, two_thirds, three_quarters, uncoded, five_sixths };

/// The frames of IEEE 802.11n (high throughput) and ac (very high throughput).
enum class Amendment : unsigned char { none, ht, vht };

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

    bool operator==(const Mcs& other) const
    {
        return modulation == other.modulation && rate == other.rate && ldpc == other.ldpc &&
               amendment == other.amendment && two_streams == other.two_streams &&
               stbc == other.stbc && short_guard == other.short_guard;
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

enum class Format { native, wifi, stock, flat };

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
    StockFrame stock; ///< for that format alone
};

/// The longest payload, without its four bytes of CRC. 802.11n and ac have limits of their own.
constexpr int max_payload_bytes = 4091;
constexpr int max_antennas = 4;
/// The root-mean-square amplitude of a frame, over all antennas together.
constexpr float transmit_amplitude = 0.2F;

} // namespace gr::kofdm
