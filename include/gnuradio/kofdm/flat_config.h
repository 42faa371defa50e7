// A space-time coded link on a flat channel. docs/reference/python.md has each field.
#pragma once

#include <gnuradio/kofdm/link_config.h>

namespace gr::kofdm {

enum class Alphabet { qpsk, psk8, qam16, qam64, bpsk };

struct FlatLink {
    CodeMatrices code;
    Alphabet alphabet = Alphabet::qpsk;
    int training = 25; ///< codewords at the start of each period
    int period = 250;  ///< codewords, with the training
};

enum class Tracker { second_order, kalman, steady_state, fading_memory, fading_steady_state, rls };

struct TrackerConfig {
    Tracker tracker = Tracker::second_order;
    int antennas = 2;
    double doppler = 0.0015;      ///< cycles a codeword
    double noise_variance = 0.03; ///< for a channel of unit power
    Table tx_correlation;         ///< empty for none
    Table rx_correlation;
    double alpha = 1.1;       ///< of the fading-memory forms
    double forgetting = 0.98; ///< of RLS
    bool recover = true;      ///< start afresh at a training that contradicts the estimate
};

} // namespace gr::kofdm
