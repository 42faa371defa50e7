#include "formats/ieee80211/header_fields.h"

#include "fec/bits.h"
#include "formats/ieee80211/he_signal.h"

namespace gr::kofdm {
namespace {

/// Collects the named parts of a signal field.
class Reader {
public:
    explicit Reader(const Header& header) : d_bits(noted_signal(header, he_signal_bits)) {}

    int at(int first, int count) const { return static_cast<int>(read_bits(d_bits, first, count)); }

    void add(const char* name, Value value) { fields.emplace_back(name, std::move(value)); }
    void number(const char* name, int value) { add(name, std::int64_t{value}); }
    void number(const char* name, int first, int count) { number(name, at(first, count)); }
    void flag(const char* name, int place) { add(name, d_bits[place] != 0); }
    void list(const char* name, int first, int count, int values)
    {
        std::vector<int> all(values);
        for (int index = 0; index < values; ++index) {
            all[index] = at(first + index * count, count);
        }
        add(name, all);
    }

    Metadata fields;

private:
    Bits d_bits;
};

/// At 20 MS/s.
double microseconds(int samples)
{
    return samples / 20.0;
}

void read_ht(Reader& signal)
{
    const int index = signal.at(0, 7);
    // Those from 33 on have unequal modulations, and 32 is one stream in both halves.
    const int streams = index < 32    ? index / 8 + 1
                        : index == 32 ? 1
                        : index < 39  ? 2
                        : index < 53  ? 3
                                      : 4;
    signal.number("width_mhz", 20 << signal.at(7, 1));
    signal.number("mcs_index", index);
    signal.number("streams", streams);
    signal.number("space_time_streams", streams + signal.at(28, 2));
    signal.add("stbc", signal.at(28, 2) > 0);
    signal.flag("ldpc", 30);
    signal.add("guard_us", microseconds(16 >> signal.at(31, 1)));
    signal.number("length", 8, 16);
    signal.flag("smoothing", 24);
    signal.add("sounding", signal.at(25, 1) == 0);
    signal.flag("aggregate", 27);
    signal.number("extension_streams", 32, 2);
}

void read_vht(Reader& signal, bool is_shared)
{
    signal.number("width_mhz", 20 << signal.at(0, 2));
    if (is_shared) {
        signal.list("user_streams", 10, 3, 4);
        signal.add("user_ldpc", std::vector{signal.at(26, 1), signal.at(28, 1), signal.at(29, 1),
                                            signal.at(30, 1)});
    } else {
        const int space_time = signal.at(10, 3) + 1;
        signal.number("mcs_index", 28, 4);
        signal.number("streams", divide_up(space_time, 1 + signal.at(3, 1)));
        signal.number("space_time_streams", space_time);
        signal.flag("ldpc", 26);
        signal.number("partial_aid", 13, 9);
        signal.flag("beamformed", 32);
    }
    signal.flag("stbc", 3);
    signal.add("guard_us", microseconds(16 >> signal.at(24, 1)));
    signal.number("group_id", 4, 6);
    signal.flag("txop_ps_not_allowed", 22);
    signal.flag("disambiguity", 25);
    signal.flag("extra_symbol", 27);
}

/// What a frame that is read has beside its MCS.
void read_he_choices(Reader& signal, const Header& header)
{
    signal.add("guard_us", microseconds(header.he.guard_samples));
    signal.number("ltf", header.he.ltf);
    signal.number("midamble", header.he.midamble);
    signal.number("bss_color", 8, 6);
    signal.flag("uplink", 2);
    signal.flag("beam_change", 1);
    signal.number("spatial_reuse", 15, 4);
    signal.number("txop", 26, 7);
    if (header.unread != "wide") {
        signal.number("ru", header.he.resource_unit);
    }
}

void read_he_single_user(Reader& signal, const Header& header)
{
    const int space_time = signal.at(23, 3 - signal.at(41, 1)) + 1;
    signal.number("width_mhz", header.mcs.extended_range ? 20 : 20 << signal.at(19, 2));
    signal.number("mcs_index", 3, 4);
    signal.number("streams", header.mcs.stbc ? 1 : space_time);
    signal.number("space_time_streams", space_time);
    signal.add("stbc", header.mcs.stbc);
    signal.flag("ldpc", 33);
    signal.add("dcm", header.mcs.dcm);
    signal.flag("beamformed", 36);
    signal.add("extra_symbol", header.mcs.ldpc && signal.at(34, 1) != 0);
    signal.number("padding_factor", (signal.at(37, 2) + 3) % 4 + 1);
    signal.flag("disambiguity", 39);
    read_he_choices(signal, header);
}

void read_he_multi_user(Reader& signal)
{
    // From 4 on, parts of a channel of 80 or 160 MHz are left empty.
    constexpr std::array widths{20, 40, 80, 160, 80, 80, 160, 160};
    constexpr std::array<std::pair<int, int>, 4> trainings{{{4, 16}, {2, 16}, {2, 32}, {4, 64}}};
    constexpr std::array ltf_counts{1, 2, 4, 6, 8};
    const bool has_midambles = signal.at(25, 1) != 0;
    const auto [ltf, guard] = trainings[signal.at(23, 2)];
    signal.number("width_mhz", widths[signal.at(15, 3)]);
    signal.number("puncturing", signal.at(15, 3) >= 4 ? signal.at(15, 3) : 0);
    signal.flag("stbc", 38);
    signal.add("guard_us", microseconds(guard));
    signal.number("ltf", ltf);
    signal.number("ltf_symbols", ltf_counts[signal.at(34, has_midambles ? 2 : 3)]);
    signal.number("midamble", has_midambles ? 10 << signal.at(36, 1) : 0);
    signal.number("bss_color", 5, 6);
    signal.flag("uplink", 0);
    signal.number("spatial_reuse", 11, 4);
    signal.number("txop", 26, 7);
    signal.number("sig_b_mcs", 1, 3);
    signal.flag("sig_b_dcm", 4);
    signal.flag("sig_b_compression", 22);
    signal.number(signal.at(22, 1) != 0 ? "users" : "sig_b_symbols", signal.at(18, 4) + 1);
    signal.flag("extra_symbol", 37);
    signal.number("padding_factor", (signal.at(39, 2) + 3) % 4 + 1);
    signal.flag("disambiguity", 41);
}

void read_he_trigger_based(Reader& signal)
{
    signal.number("width_mhz", 20 << signal.at(24, 2));
    signal.number("bss_color", 1, 6);
    signal.add("uplink", true);
    signal.list("spatial_reuses", 7, 4, 4);
    signal.number("txop", 26, 7);
}

} // namespace

Metadata header_fields(const Header& header)
{
    constexpr std::array names{"legacy", "ht",    "greenfield", "vht",   "vht-mu",
                               "he-su",  "he-er", "he-mu",      "he-tb", "unknown"};
    const Ppdu ppdu = ppdu_of(header);
    if (header.unread.empty() && header.mcs.amendment != Amendment::he) {
        return {};
    }
    Reader signal(header);
    if (header.unread.empty()) {
        read_he_choices(signal, header);
        signal.add("extension_us", microseconds(header.he.extension_samples));
        return signal.fields;
    }
    signal.add("ppdu", std::string(names[header.notes.signal_kind]));
    if (ppdu != Ppdu::greenfield) {
        signal.number("legacy_length", header.notes.announced);
    }
    if (ppdu == Ppdu::ht || ppdu == Ppdu::greenfield) {
        read_ht(signal);
    } else if (ppdu == Ppdu::vht || ppdu == Ppdu::vht_mu) {
        read_vht(signal, ppdu == Ppdu::vht_mu);
    } else if (ppdu == Ppdu::he_su || ppdu == Ppdu::he_er) {
        read_he_single_user(signal, header);
    } else if (ppdu == Ppdu::he_mu) {
        read_he_multi_user(signal);
    } else if (ppdu == Ppdu::he_tb) {
        read_he_trigger_based(signal);
    }
    return signal.fields;
}

} // namespace gr::kofdm
