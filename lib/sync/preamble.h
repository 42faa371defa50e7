#pragma once

#include "numeric/types.h"

namespace gr::kofdm {

/// What an acquirer must know of a format's training: the long training field (LTF), or sync words.
struct Preamble {
    int samples = 0;                ///< from the frame's start to the training's end
    int steps = 0;                  ///< of the training
    std::vector<int> symbol_starts; ///< [step][slot], after each prefix
    Samples values;                 ///< [step][subcarrier]: each codeword's first symbol
    double cfo_range = 0;           ///< the largest CFO to look for, in subcarriers

    /// Those on which the training shows the channel.
    std::vector<int> trained_subcarriers() const
    {
        const int count = count_of(values) / steps;
        std::vector<int> trained;
        for (int subcarrier = 0; subcarrier < count; ++subcarrier) {
            if (values[subcarrier] != Sample{} ||
                values[(steps - 1) * count + subcarrier] != Sample{}) {
                trained.push_back(subcarrier);
            }
        }
        return trained;
    }
};

} // namespace gr::kofdm
