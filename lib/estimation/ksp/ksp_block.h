// Known symbol padding: Van Welden and Steendam, "Near Optimal Iterative Channel Estimation for
// KSP-OFDM", 2010. The equation numbers are theirs.
#pragma once

#include "numeric/fft.h"
#include "numeric/matrix.h"

#include <gnuradio/kofdm/table.h>

#include <deque>

namespace gr::kofdm {

/// The algebra of a block of N samples that the same KSP guard precedes and follows.
///
/// Its N + ν received samples are then a circular convolution, (2), so an information pair on the
/// taps 0 to ν is made of correlations. Pairs are conjugated, as the smoother takes them.
class KspBlock {
public:
    KspBlock(std::span<const int> band, int fft_size, Samples guard);

    int taps() const { return count_of(d_guard) + 1; }

    /// How much the overlap raises the noise at a subcarrier.
    float noise_gain() const
    {
        return 1 + static_cast<float>(d_guard.size()) / static_cast<float>(d_size);
    }

    /// The frequency response of each row of taps.
    void respond(const Rows& taps, const Rows& channel);

    /// Takes the guard's share out of overlap-added subcarriers, which leaves Y = H X + noise.
    void cancel_guard(const Rows& taps, const Rows& subcarriers, const Rows& out);

    /// The paper's (29) and (30) with a diagonal (29), as Y = H X + noise on the data subcarriers
    /// of `out`. `channel` is the response of `taps`. Unlike the overlap-add, it leaves some ICI.
    void match_filter(const Rows& taps, const Rows& channel, const Rows& known, const Rows& unknown,
                      const Rows& samples, const Rows& out);

    /// What depends on the pilots alone.
    struct PilotFilter {
        std::vector<int> subcarriers;
        Samples values;
        Matrix<float> information, gain;
    };

    /// Made when it is first asked for.
    const PilotFilter& pilot_filter(std::vector<int> subcarriers, Samples values);

    struct Pair {
        Rows information;
        Rows targets; ///< [antenna]
    };

    /// From the subcarriers that carry no data, with their coloured noise: (12) to (17).
    /// Like the next, it is valid until the next call.
    Pair pilot_pair(const Rows& known, const Rows& unknown, const Rows& subcarriers, float noise);

    /// From all the samples, given the mean and the variance of each subcarrier: (23) to (26).
    /// A `periodic` block has a cyclic prefix in place of the guard, and only N samples.
    Pair block_pair(const Rows& mean, const Rows& variance, const Rows& samples, bool periodic,
                    float noise);

private:
    Table pilot_response(const PilotFilter& filter, const Table& overlap) const;
    void synthesize(const Rows& subcarriers);
    void lay_out_period(const Rows& subcarriers, bool periodic);

    std::vector<int> d_band;
    int d_size;
    Samples d_guard;
    Fft<true> d_forward;
    Fft<false> d_backward;
    std::deque<PilotFilter> d_filters;
    Samples d_sent, d_received;
    Matrix<float> d_information, d_targets, d_pilot_subcarriers;
};

} // namespace gr::kofdm
