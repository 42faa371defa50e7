#include "modem/alphabet.h"

namespace gr::kofdm {

SymbolAlphabet::SymbolAlphabet(Alphabet alphabet) : d_alphabet(alphabet)
{
    if (alphabet == Alphabet::bpsk) {
        d_points = {-1, 1};
        return;
    }
    if (alphabet == Alphabet::psk8) {
        d_points.resize(8);
        for (unsigned eighth = 0; eighth < 8; ++eighth) {
            d_points[eighth ^ eighth >> 1U] = Sample(phasor((eighth + 0.5) / 8));
        }
        return;
    }
    const Constellation square(alphabet == Alphabet::qpsk    ? Modulation::qpsk
                               : alphabet == Alphabet::qam16 ? Modulation::qam16
                                                             : Modulation::qam64);
    d_axis_bits = square.axis_bits;
    d_steps_per_unit = 1 / (square.level[1] - square.level[0]);
    for (int label = 0; label < 1 << square.bits(); ++label) {
        d_points.emplace_back(square.level[label / square.levels()],
                              square.level[label % square.levels()]);
    }
}

} // namespace gr::kofdm
