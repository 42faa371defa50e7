#include "formats/mcs.h"

#include "numeric/types.h"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace gr::kofdm {
namespace {

constexpr std::array modulation_names{"bpsk", "qpsk", "qam16", "qam64", "psk8", "qam256"};
constexpr std::array rate_names{"-1/2", "-2/3", "-3/4", "", "-5/6"};

struct Scheme {
    Modulation modulation;
    CodeRate rate;
};

/// MCS 0 to 8 of 802.11n and ac.
constexpr std::array<Scheme, 9> schemes{{{Modulation::bpsk, CodeRate::half},
                                         {Modulation::qpsk, CodeRate::half},
                                         {Modulation::qpsk, CodeRate::three_quarters},
                                         {Modulation::qam16, CodeRate::half},
                                         {Modulation::qam16, CodeRate::three_quarters},
                                         {Modulation::qam64, CodeRate::two_thirds},
                                         {Modulation::qam64, CodeRate::three_quarters},
                                         {Modulation::qam64, CodeRate::five_sixths},
                                         {Modulation::qam256, CodeRate::three_quarters}}};
constexpr int ht_schemes = 8;

std::string amended_name(Mcs mcs)
{
    const bool is_ht = mcs.amendment == Amendment::ht;
    return (is_ht ? "ht-" : "vht-") + std::to_string(index_of(mcs)) +
           (!is_ht && mcs.two_streams ? "x2" : "") + (mcs.stbc ? "+stbc" : "") +
           (mcs.ldpc ? "+ldpc" : "") + (mcs.short_guard ? "+sgi" : "");
}

Mcs parse_amended(const std::string& name)
{
    const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
    const Amendment amendment = name[0] == 'h' ? Amendment::ht : Amendment::vht;
    for (int index = 0; auto mcs = amended_mcs(amendment, index); ++index) {
        mcs->two_streams = amendment == Amendment::ht ? mcs->two_streams : has("x2");
        mcs->stbc = has("+stbc") && !mcs->two_streams;
        mcs->ldpc = has("+ldpc");
        mcs->short_guard = has("+sgi");
        if (amended_name(*mcs) == name) {
            return *mcs;
        }
    }
    throw std::invalid_argument(
        "mcs must be ht-0 to ht-15, or vht-0 to vht-8 with or without x2; then "
        "any of +stbc (for one stream), +ldpc and +sgi, in that order; not '" +
        name + "'");
}

} // namespace

std::optional<Mcs> amended_mcs(Amendment amendment, int index)
{
    const bool is_ht = amendment == Amendment::ht;
    if (index >= (is_ht ? 2 * ht_schemes : count_of(schemes))) {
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

std::string name_of(Mcs mcs)
{
    if (mcs.amendment != Amendment::none) {
        return amended_name(mcs);
    }
    return std::string(modulation_names[static_cast<int>(mcs.modulation)]) +
           rate_names[static_cast<int>(mcs.rate)] + (mcs.ldpc ? "+ldpc" : "");
}

Mcs parse_mcs(const std::string& name)
{
    if (name.starts_with("ht") || name.starts_with("vht")) {
        return parse_amended(name);
    }
    for (int modulation = 0; modulation < count_of(modulation_names); ++modulation) {
        for (int rate = 0; rate < count_of(rate_names); ++rate) {
            const Mcs mcs{static_cast<Modulation>(modulation), static_cast<CodeRate>(rate),
                          name.ends_with("+ldpc")};
            if (name_of(mcs) == name && !(mcs.ldpc && mcs.rate == CodeRate::uncoded)) {
                return mcs;
            }
        }
    }
    throw std::invalid_argument("mcs must be bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or "
                                "3/4; or one of those or 5/6, and +ldpc; or for gr-ofdm bpsk, qpsk "
                                "or psk8 alone; or for wifi also ht-3, vht-8 and the like; not '" +
                                name + "'");
}

} // namespace gr::kofdm
