#include "formats/ieee80211/he_signal.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "formats/ieee80211/ampdu.h"
#include "numeric/require.h"

namespace gr::kofdm {
namespace {

constexpr int checked_bits = 42;
constexpr int longest_extension = 320;
constexpr unsigned no_txop = 127;

struct Training {
    int ltf;
    int guard_samples;
};

/// By their code. The fifth has the fourth's code, and both the bits for DCM and STBC.
constexpr std::array<Training, 5> trainings{{{1, 16}, {2, 16}, {2, 32}, {4, 64}, {4, 16}}};
constexpr int borrowing_training = 4;

int training_code(const HeFrame& frame)
{
    const auto is_it = [&](Training known) {
        return known.ltf == frame.ltf && known.guard_samples == frame.guard_samples;
    };
    return static_cast<int>(std::ranges::find_if(trainings, is_it) - trainings.begin());
}

bool borrows_bits(std::span<const std::uint8_t> bits)
{
    return read_bits(bits, 21, 2) == 3 && bits[7] != 0 && bits[35] != 0;
}

HeFrame he_timing_of(std::span<const std::uint8_t> bits)
{
    const auto [ltf, guard] =
        trainings[borrows_bits(bits) ? borrowing_training : read_bits(bits, 21, 2)];
    return {.ltf = ltf, .guard_samples = guard, .midamble = bits[41] * (bits[25] != 0 ? 20 : 10)};
}

/// The parts of a frame after L-SIG, in samples.
struct Durations {
    explicit Durations(const Header& header)
        : training(space_time_streams(header.mcs) *
                   (he_fft_size / 4 * header.he.ltf + header.he.guard_samples)),
          symbol(he_fft_size + header.he.guard_samples),
          before_data((header.mcs.extended_range ? 6 : 4) * legacy_symbol + training),
          shortfall(header.mcs.extended_range ? 4 : 5)
    {
    }

    int up_to_extension(const HeFrame& frame, int symbols) const
    {
        return before_data + midambles_among(frame, symbols) * training + symbols * symbol;
    }

    int training;
    int symbol;
    int before_data;
    int shortfall; ///< of L-SIG's length from three for each legacy symbol; it tells the kind
};

/// Of all that follows L-SIG.
int rounded_samples(const Header& header)
{
    return round_up(Durations(header).up_to_extension(header.he, data_coding(header).symbols) +
                        header.he.extension_samples,
                    legacy_symbol);
}

/// Fills in the payload's length, and says if L-SIG and HE-SIG-A agree on one.
bool read_lengths(std::span<const std::uint8_t> bits, Header& header)
{
    const Durations parts(header);
    HeFrame& frame = header.he;
    const int ambiguous = bits[39];
    const int all = legacy_symbol * (header.notes.announced + parts.shortfall) / 3;
    const int rest = all - parts.before_data;
    const int midambles = frame.midamble == 0
                              ? 0
                              : std::max(rest - (ambiguous + 2) * parts.symbol, 0) /
                                    (frame.midamble * parts.symbol + parts.training);
    const int symbols = (rest - midambles * parts.training) / parts.symbol - ambiguous;
    const int left = all - parts.up_to_extension(frame, symbols);
    frame.extension_samples = left - left % legacy_symbol;
    if (rest < 0 || symbols < 0 || left < 0 || frame.extension_samples > longest_extension) {
        return false;
    }
    if (symbols == 0) {
        header.unread = "sounding";
        return true;
    }
    const int group = SymbolBits(header).group;
    const bool has_extra_segment = header.mcs.ldpc && bits[34] != 0;
    const int segments = (static_cast<int>(read_bits(bits, 37, 2)) + 3) % whole_symbol + 1;
    const bool added_symbols = has_extra_segment && segments == 1;
    header.notes.initial_symbols = symbols - (added_symbols ? group : 0);
    header.notes.initial_segments =
        added_symbols ? whole_symbol : segments - (has_extra_segment ? 1 : 0);
    header.length = filling_length(header);
    return symbols % group == 0 && midambles == midambles_among(frame, symbols) &&
           header.length > delimiter_bytes + crc_bytes &&
           data_coding(header).ldpc.has_extra_symbols == has_extra_segment;
}

std::optional<Header> parse_single_user(std::span<const std::uint8_t> bits, Header header)
{
    const bool is_extended = ppdu_of(header) == Ppdu::he_er;
    const unsigned width = read_bits(bits, 19, 2);
    const unsigned streams = read_bits(bits, 23, bits[41] != 0 ? 2 : 3) + 1;
    auto mcs = amended_mcs(Amendment::he, static_cast<int>(read_bits(bits, 3, 4)));
    if (!mcs || bits[0] == 0 || bits[14] == 0 || bits[40] == 0) {
        return std::nullopt;
    }
    mcs->dcm = bits[7] != 0 && !borrows_bits(bits);
    mcs->stbc = bits[35] != 0 && !borrows_bits(bits);
    mcs->two_streams = streams > 1 && !mcs->stbc;
    mcs->ldpc = bits[33] != 0;
    mcs->extended_range = is_extended;
    if (!is_defined(*mcs) || (mcs->stbc && streams != 2) || (mcs->dcm && streams > 2) ||
        (is_extended && width > (index_of(*mcs) == 0 ? 1 : 0))) {
        return std::nullopt;
    }
    header.mcs = *mcs;
    header.he = he_timing_of(bits);
    header.he.resource_unit = is_extended && width == 1 ? 106 : 242;
    header.he.bss_color = static_cast<int>(read_bits(bits, 8, 6));
    header.is_aggregate = true;
    header.is_smooth = bits[36] == 0;
    header.unread = !is_extended && width > 0 ? "wide" : streams > 2 ? "streams" : "";
    return !header.unread.empty() || read_lengths(bits, header) ? std::optional(header)
                                                                : std::nullopt;
}

} // namespace

void validate(const HeFrame& choices)
{
    require(training_code(choices) < count_of(trainings),
            "he.ltf and he.guard_us must be 1 and 0.8, 2 and 0.8 or 1.6, or 4 and 0.8 or 3.2");
    require(choices.midamble == 0 || choices.midamble == 10 || choices.midamble == 20,
            "he.midamble must be 0, 10 or 20, not ", choices.midamble);
    require(choices.extension_samples >= 0 && choices.extension_samples <= longest_extension &&
                choices.extension_samples % legacy_symbol == 0,
            "he.extension_us must be 0, 4, 8, 12 or 16");
    require(choices.resource_unit == 242 || choices.resource_unit == 106,
            "he.ru must be 242 or 106, not ", choices.resource_unit);
    require_range("he.bss_color", choices.bss_color, 0, 63);
}

HeFrame he_choices_for(Mcs mcs, HeFrame choices)
{
    require(training_code(choices) != borrowing_training || !(mcs.dcm || mcs.stbc),
            "802.11ax cannot send ", name_of(mcs), " with he.ltf 4 and he.guard_us 0.8");
    choices.resource_unit = mcs.extended_range && index_of(mcs) == 0 ? choices.resource_unit : 242;
    return choices;
}

int he_announced_length(const Header& header)
{
    return 3 * rounded_samples(header) / legacy_symbol - Durations(header).shortfall;
}

Bits he_signal_of(const Header& header)
{
    const Mcs mcs = header.mcs;
    const HeFrame& frame = header.he;
    const Coding coding = data_coding(header);
    const Durations parts(header);
    const bool borrows = training_code(frame) == borrowing_training;
    const bool is_ambiguous =
        rounded_samples(header) - parts.up_to_extension(frame, coding.symbols) >= parts.symbol;
    Bits bits;
    append_flags(bits, {true, true, false}); // One user, a beam that may change, the downlink.
    append_bits(bits, index_of(mcs), 4);
    append_flags(bits, {mcs.dcm || borrows});
    append_bits(bits, frame.bss_color, 6);
    append_bits(bits, 1, 5); // A reserved bit, and no spatial reuse.
    append_bits(bits, frame.resource_unit == 106 ? 1 : 0, 2);
    append_bits(bits, std::min(training_code(frame), 3), 2);
    append_bits(bits, space_time_streams(mcs) - 1, 2);
    append_flags(bits, {frame.midamble == 20});
    append_bits(bits, no_txop, 7);
    append_flags(bits, {mcs.ldpc, !mcs.ldpc || coding.ldpc.has_extra_symbols, mcs.stbc || borrows,
                        !header.is_smooth});
    append_bits(bits, coding.last_symbol_bits / SymbolBits(header).segment, 2);
    append_flags(bits, {is_ambiguous, true, frame.midamble > 0});
    append_bits(bits, crc8(bits), 4);
    append_bits(bits, 0, tail_bits);
    return bits;
}

std::optional<Header> parse_he_signal(std::span<const std::uint8_t> bits, int announced,
                                      bool is_repeated)
{
    if (read_bits(bits, checked_bits, 4) != (crc8(bits.first(checked_bits)) & 0xfU) ||
        announced % 3 == 0 || (is_repeated && announced % 3 != 2)) {
        return std::nullopt;
    }
    const Ppdu ppdu = announced % 3 == 2 ? (is_repeated ? Ppdu::he_er : Ppdu::he_mu)
                      : bits[0] != 0     ? Ppdu::he_su
                                         : Ppdu::he_tb;
    Header header;
    header.mcs.amendment = Amendment::he;
    header.notes.announced = announced;
    note_signal(header, ppdu, bits);
    if (ppdu == Ppdu::he_su || ppdu == Ppdu::he_er) {
        return parse_single_user(bits, header);
    }
    header.unread = ppdu == Ppdu::he_mu ? "multi_user" : "trigger_based";
    // HE-SIG-B has the MCS 0 to 5. There are five counts of LTFs, or three beside midambles.
    const bool has_ltfs = bits[25] != 0 ? read_bits(bits, 34, 2) <= 2 : read_bits(bits, 34, 3) <= 4;
    const bool is_possible = ppdu == Ppdu::he_tb || (read_bits(bits, 1, 3) <= 5 && has_ltfs);
    return is_possible ? std::optional(header) : std::nullopt;
}

} // namespace gr::kofdm
