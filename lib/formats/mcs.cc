#include "formats/mcs.h"

#include "numeric/types.h"

#include <array>
#include <stdexcept>

namespace gr::kofdm {
namespace {

constexpr std::array modulation_names{"bpsk", "qpsk", "qam16", "qam64", "psk8", "qam256"};
constexpr std::array rate_names{"-1/2", "-2/3", "-3/4", "", "-5/6"};

} // namespace

std::string name_of(Mcs mcs)
{
    return std::string(modulation_names[static_cast<int>(mcs.modulation)]) +
           rate_names[static_cast<int>(mcs.rate)] + (mcs.ldpc ? "+ldpc" : "");
}

Mcs parse_mcs(const std::string& name)
{
    for (int modulation = 0; modulation < count_of(modulation_names); ++modulation) {
        for (int rate = 0; rate < count_of(rate_names); ++rate) {
            const Mcs mcs{static_cast<Modulation>(modulation), static_cast<CodeRate>(rate),
                          name.ends_with("+ldpc")};
            if (name_of(mcs) == name && !(mcs.ldpc && mcs.rate == CodeRate::uncoded)) {
                return mcs;
            }
        }
    }
    throw std::invalid_argument(
        "mcs must be bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or "
        "3/4; or one of those or 5/6, and +ldpc; or for gr-ofdm bpsk, qpsk or psk8 alone; not '" +
        name + "'");
}

} // namespace gr::kofdm
