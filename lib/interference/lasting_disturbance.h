#pragma once

#include "interference/whitening_filter.h"
#include "modem/numerology.h"

#include <deque>
#include <memory>

namespace gr::kofdm {

using FilterPointer = std::shared_ptr<const WhiteningFilter>;

/// Learns a stream's lasting disturbance from its pauses, and keeps the filter that whitens it.
///
/// Under a jammer no frame is found, so the pauses are not known. They are the pieces that hold the
/// least once they are whitened, and they in turn give a better filter: the concentration steps of
/// Rousseeuw and Van Driessen, "A Fast Algorithm for the Minimum Covariance Determinant Estimator",
/// 1999. In white noise it only compares the quietest piece's power with the one before.
class LastingDisturbance {
public:
    /// `band_is_shared` with other users, whose frames are no disturbance.
    LastingDisturbance(const Numerology& numerology, int antennas, bool band_is_shared);

    /// A piece of the stream outside the frames that were found.
    struct Piece {
        AntennaRows input;   ///< which the filter takes, since it also nulls tones
        AntennaRows cleaned; ///< without tones: if this is white, no filter is needed
    };

    /// Takes the pieces since the last call. True if the filter has changed.
    bool review(std::span<const Piece> pieces);
    void forget();

    /// Null in white noise.
    const FilterPointer& filter() const { return d_filter; }

private:
    using Kept = std::array<Samples, 2>; ///< copies of a piece's input and cleaned rows

    double relative_power(const Piece& piece) const;
    void keep(const Piece& piece);
    std::vector<AntennaRows> rows_of(std::span<const int> chosen, bool is_cleaned) const;
    bool is_coloured(std::span<const int> chosen) const;
    std::vector<int> quietest(const WhiteningFilter* filter, bool takes_all_alike) const;
    bool learn();

    int d_antennas;
    int d_order;
    std::vector<double> d_band, d_whole_band; ///< the latter only if the band is shared
    FilterPointer d_filter;
    std::vector<double> d_floors; ///< each antenna's power in a pause; empty until it is known
    std::deque<Kept> d_kept;
    int d_fresh = 0;  ///< of those, since the last fit
    int d_louder = 0; ///< reviews in a row
};

} // namespace gr::kofdm
