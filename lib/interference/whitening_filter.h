#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <array>
#include <optional>
#include <span>

namespace gr::kofdm {

/// Each antenna's samples from one place on.
using AntennaRows = std::array<const Sample*, max_antennas>;

/// Makes a disturbance white over frequency and across the antennas. It is the error of predicting
/// each sample from all antennas' earlier ones, a multichannel autoregressive model.
///
/// That error is causal, so no frame waits for it. Its energy also comes as early as any whitening
/// filter's can, so it lengthens the channel least. It must come before the FFT: a jammer has no
/// cyclic prefix, and would leak from subcarrier to subcarrier.
class WhiteningFilter {
public:
    static constexpr int most_order = 16;

    /// The samples of a piece that `fit` takes. The first `most_order` only predict the others.
    static constexpr int piece_samples = 96;

    /// By least squares, at the order that the minimum description length chooses. Nothing if the
    /// pieces are silent or not finite.
    static std::optional<WhiteningFilter> fit(std::span<const AntennaRows> pieces, int antennas,
                                              int highest_order);

    /// Writes one antenna's output. It reads `most_order` samples before `in`. Whole vectors of
    /// samples give the same result wherever they begin.
    void apply(const AntennaRows& in, int antenna, std::span<Sample> out) const;

    const Samples& taps_between(int antenna, int output) const
    {
        return d_taps[output * d_antennas + antenna];
    }

    /// Outputs × antennas, at a frequency in cycles a sample.
    Table response(double frequency) const;

    /// In nats a sample and antenna: how unlikely the model finds these pieces.
    double cost(std::span<const AntennaRows> pieces) const;
    /// The mean of the output's power over `noise`.
    double relative_power(const AntennaRows& piece) const;

    /// In dB, at these frequencies: the disturbance's arithmetic mean power over its geometric one.
    /// A receiver that took it for white would lose that much.
    double gain_db(std::span<const double> frequencies) const;
    /// Its mean power at these frequencies.
    double power_at(std::span<const double> frequencies) const;

    /// In dB, the disturbance's power over that of the noise which is left under it.
    double depth_db() const { return d_depth_db; }

private:
    Table spectrum(double frequency) const;
    int taps() const { return count_of(d_taps[0]); }

    int d_antennas = 1;
    std::vector<Samples> d_taps;  ///< [output][antenna]
    double d_noise = 1;           ///< the power of each output
    double d_log_determinant = 0; ///< of the prediction error's covariance
    double d_depth_db = 0;
};

} // namespace gr::kofdm
