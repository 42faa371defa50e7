#include "formats/mcs.h"

#include "fec/code_rate.h"
#include "modem/constellation.h"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace gr::kofdm {
namespace {

constexpr std::array modulation_names{"bpsk", "qpsk",   "qam16",  "qam64",
                                      "psk8", "qam256", "qam1024"};
constexpr std::array rate_names{"-1/2", "-2/3", "-3/4", "", "-5/6"};

struct Scheme {
    Modulation modulation;
    CodeRate rate;
};

/// MCS 0 to 11. The earlier amendments end sooner.
constexpr std::array<Scheme, 12> schemes{{{Modulation::bpsk, CodeRate::half},
                                          {Modulation::qpsk, CodeRate::half},
                                          {Modulation::qpsk, CodeRate::three_quarters},
                                          {Modulation::qam16, CodeRate::half},
                                          {Modulation::qam16, CodeRate::three_quarters},
                                          {Modulation::qam64, CodeRate::two_thirds},
                                          {Modulation::qam64, CodeRate::three_quarters},
                                          {Modulation::qam64, CodeRate::five_sixths},
                                          {Modulation::qam256, CodeRate::three_quarters},
                                          {Modulation::qam256, CodeRate::five_sixths},
                                          {Modulation::qam1024, CodeRate::three_quarters},
                                          {Modulation::qam1024, CodeRate::five_sixths}}};
constexpr int ht_schemes = 8;
constexpr int vht_schemes = 10;

struct Option {
    const char* name;
    bool Mcs::* flag;
};

/// In the order in which they follow the number.
constexpr std::array<Option, 6> options{{{"+stbc", &Mcs::stbc},
                                         {"+ldpc", &Mcs::ldpc},
                                         {"+dcm", &Mcs::dcm},
                                         {"+er", &Mcs::extended_range},
                                         {"+40", &Mcs::is_wide},
                                         {"+sgi", &Mcs::short_guard}}};

std::string amended_name(Mcs mcs)
{
    constexpr std::array families{"", "ht-", "vht-", "he-"};
    std::string name = families[static_cast<int>(mcs.amendment)] + std::to_string(index_of(mcs));
    name += mcs.amendment != Amendment::ht && mcs.two_streams ? "x2" : "";
    for (const auto& [option, flag] : options) {
        name += mcs.*flag ? option : "";
    }
    return name;
}

Mcs parse_amended(const std::string& name)
{
    const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
    const Amendment amendment = name.starts_with("ht")   ? Amendment::ht
                                : name.starts_with("he") ? Amendment::he
                                                         : Amendment::vht;
    for (int index = 0; auto mcs = amended_mcs(amendment, index); ++index) {
        mcs->two_streams = amendment == Amendment::ht ? mcs->two_streams : has("x2");
        for (const auto& [option, flag] : options) {
            (*mcs).*flag = has(option);
        }
        if (amended_name(*mcs) == name && is_defined(*mcs)) {
            return *mcs;
        }
    }
    const std::string rule =
        amendment == Amendment::he
            ? "he-0 to he-11 with or without x2; then any of +stbc (for one stream), +ldpc (which "
              "10 and 11 need), +dcm (for 0, 1, 3 and 4 without +stbc) and +er (for one stream of "
              "0 to 2)"
            : "ht-0 to ht-15, or vht-0 to vht-9 with or without x2; then any of +stbc (for one "
              "stream), +ldpc, +40 (which vht-9 needs) and +sgi";
    throw std::invalid_argument("mcs must be " + rule + ", in that order; not '" + name + "'");
}

} // namespace

std::optional<Mcs> amended_mcs(Amendment amendment, int index)
{
    const bool is_ht = amendment == Amendment::ht;
    if (index >= (is_ht                         ? 2 * ht_schemes
                  : amendment == Amendment::vht ? vht_schemes
                                                : count_of(schemes))) {
        return std::nullopt;
    }
    const auto [modulation, rate] = schemes[is_ht ? index % ht_schemes : index];
    return Mcs{modulation, rate, false, amendment, is_ht && index >= ht_schemes};
}

int index_of(Mcs mcs)
{
    const auto found = std::find_if(schemes.begin(), schemes.end(), [mcs](Scheme scheme) {
        return scheme.modulation == mcs.modulation && scheme.rate == mcs.rate;
    });
    return static_cast<int>(found - schemes.begin()) +
           (mcs.amendment == Amendment::ht && mcs.two_streams ? ht_schemes : 0);
}

bool is_defined(Mcs mcs)
{
    const int index = index_of(mcs);
    if (mcs.stbc && mcs.two_streams) {
        return false;
    }
    if (mcs.amendment != Amendment::he) {
        // At 20 MHz, the coded bits of MCS 9 would hold no whole number of message bits.
        const bool fits = mcs.amendment != Amendment::vht || index < 9 || mcs.is_wide;
        return fits && !mcs.dcm && !mcs.extended_range;
    }
    return !mcs.short_guard && !mcs.is_wide && (mcs.ldpc || index < 10) &&
           (!mcs.dcm || (!mcs.stbc && index <= 4 && index != 2)) &&
           (!mcs.extended_range || (!mcs.two_streams && index <= 2));
}

double bits_per_subcarrier(Mcs mcs)
{
    return bits_of(mcs.modulation) * value_of(mcs.rate) / (mcs.dcm ? 2 : 1);
}

std::string name_of(Mcs mcs)
{
    if (mcs.amendment != Amendment::none) {
        return amended_name(mcs);
    }
    return std::string(modulation_names[static_cast<int>(mcs.modulation)]) +
           rate_names[static_cast<int>(mcs.rate)] + (mcs.ldpc ? "+ldpc" : "") +
           (mcs.is_wide ? "+40" : "");
}

Mcs parse_mcs(const std::string& name)
{
    if (name.starts_with("ht") || name.starts_with("vht") || name.starts_with("he")) {
        return parse_amended(name);
    }
    for (int modulation = 0; modulation < count_of(modulation_names); ++modulation) {
        for (int rate = 0; rate < count_of(rate_names); ++rate) {
            Mcs mcs{static_cast<Modulation>(modulation), static_cast<CodeRate>(rate),
                    name.ends_with("+ldpc")};
            mcs.is_wide = !mcs.ldpc && name.ends_with("+40");
            if (name_of(mcs) == name && !(mcs.ldpc && mcs.rate == CodeRate::uncoded)) {
                return mcs;
            }
        }
    }
    throw std::invalid_argument(
        "mcs must be bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or "
        "3/4; or one of those or 5/6, and +ldpc; or for gr-ofdm bpsk, qpsk "
        "or psk8 alone; or for wifi also ht-3, vht-8, he-7 and the like; not '" +
        name + "'");
}

} // namespace gr::kofdm
