// What happens to each tone of one step: combining, soft bits, and the E-step.
// A soft bit is log P(1)/P(0); its rows are ordered [symbol][bit].
#pragma once

#include "dsp/constellation.h"
#include "dsp/grid.h"

#include <gnuradio/kofdm/receiver_config.h>

namespace gr::kofdm::dsp {

/// What is believed about one step, apart from that step's own tones.
struct Belief {
    Rows mean;     ///< [link]: the channel
    Rows variance; ///< one row, for every link
    Rows noise;    ///< one row
};

/// What one step's tones tell the smoother.
struct Evidence {
    Rows weights;                      ///< w: one row
    Rows targets;                      ///< z: [link]
    Rows symbol_mean, symbol_variance; ///< of the first symbol: one row each
};

/// The residual's power above what the belief explains, as a weighted sum over the tones.
struct NoiseExcess {
    double sum = 0;
    double weight = 0;
};

/// Decodes the space-time code and combines the antennas. `symbols` gets a row for each symbol, and
/// `precision` one row: the inverse variance of their error, 0 where the channel is 0.
void equalize(const Grid& step, const Belief& belief, const Rows& symbols, const Rows& precision);

/// Max-log soft bits of one step's equalised symbols.
void demap(const Constellation& constellation, const Rows& symbols, const Rows& precision,
           const Rows& soft_bits);

/// The E-step. `priors` are the decoder's soft bits, or empty.
NoiseExcess weigh(const Grid& step, const Belief& belief, const Constellation& constellation,
                  Method method, const Rows& priors, const Evidence& evidence);

/// Expectation propagation that takes a symbol's two parts as independent. It adds w to `weights`,
/// and to `residuals` what the tones say against the belief's mean m: z − w m.
void weigh_roughly(const Grid& step, const Belief& belief, const Constellation& constellation,
                   const Rows& priors, const Rows& weights, const Rows& residuals);

/// Takes a step's own `evidence` back out of a posterior: expectation propagation's cavity.
void remove_evidence(const Rows& mean, const Rows& variance, const Evidence& evidence,
                     const Belief& cavity);

} // namespace gr::kofdm::dsp
