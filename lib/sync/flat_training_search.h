#pragma once

#include "modem/space_time_code.h"

#include <gnuradio/kofdm/flat_config.h>

#include <optional>

namespace gr::kofdm {

/// Finds a flat link's training among samples that are ordered [time][antenna].
///
/// The measure is the share of their energy that the training explains under the best constant
/// channel. Data match a STF by chance, so that is averaged over several periods.
class FlatTrainingSearch {
public:
    FlatTrainingSearch(const FlatLink& link, int antennas);

    int training_samples() const { return count_of(d_sent[0]); }
    int period_samples() const { return d_period; }

    /// The samples that `find` reads.
    int reach() const { return d_periods * d_period + training_samples(); }

    /// The training's offset within one period, if noise and data could hardly match as well.
    std::optional<int> find(const Sample* samples) const;

    /// Whether these samples hold something other than the training and noise.
    bool is_missing(const Sample* samples, double noise_variance) const;

private:
    struct Match {
        double share = 0;
        double energy = 0;
    };
    Match match(const Sample* samples) const;

    int d_antennas;
    int d_period;
    int d_periods;
    double d_antenna_energy; ///< in the training
    std::vector<Samples> d_sent;
};

} // namespace gr::kofdm
