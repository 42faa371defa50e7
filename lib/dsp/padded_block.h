// Known symbol padding: Van Welden and Steendam, "Near Optimal Iterative Channel Estimation for
// KSP-OFDM", 2010. The equation numbers are theirs.
#pragma once

#include "dsp/matrix.h"
#include "dsp/transform.h"

#include <gnuradio/kofdm/table.h>

#include <deque>

namespace gr::kofdm::dsp {

/// Adds a block's last `guard` samples to its first, and makes the unitary transform: (11).
void overlap_add(const Sample* block, int guard, std::span<const int> carriers,
                 Transform<true>& transform, Sample* tones);

/// The algebra of a block of N samples that the same known guard precedes and follows.
///
/// Its N + ν received samples are then a circular convolution, (2), so an information pair on the
/// taps 0 to ν is made of correlations. Pairs are conjugated, as the smoother takes them.
class PaddedBlock {
public:
    PaddedBlock(std::span<const int> carriers, int fft_size, Samples guard);

    int taps() const { return count_of(d_guard) + 1; }

    /// How much the overlap raises the noise at a tone.
    float noise_gain() const
    {
        return 1 + static_cast<float>(d_guard.size()) / static_cast<float>(d_size);
    }

    /// The frequency response of each row of taps.
    void respond(const Rows& taps, const Rows& channel);

    /// Takes the guard's share out of overlap-added tones, which leaves Y = H X + noise.
    void cancel_guard(const Rows& taps, const Rows& tones, const Rows& out);

    struct Pair {
        Rows information;
        Rows targets; ///< [antenna]
    };

    /// From the tones that carry no data, with their coloured noise: (12) to (17).
    /// Like the next, it is valid until the next call.
    Pair pilot_pair(const Rows& known, const Rows& unknown, const Rows& tones, float noise);

    /// From all the samples, given the mean and the variance of each tone: (23) to (26).
    /// A `periodic` block has a cyclic prefix in place of the guard, and only N samples.
    Pair block_pair(const Rows& mean, const Rows& variance, const Rows& samples, bool periodic,
                    float noise);

private:
    /// What depends on the pilots alone.
    struct PilotFilter {
        std::vector<int> tones;
        Samples values;
        Matrix<float> information, gain;
    };

    const PilotFilter& pilot_filter(const Rows& known, const Rows& unknown);
    Table pilot_response(const PilotFilter& filter, const Table& overlap) const;
    void synthesize(const Rows& tones);

    std::vector<int> d_carriers;
    int d_size;
    Samples d_guard;
    Transform<true> d_forward;
    Transform<false> d_backward;
    std::deque<PilotFilter> d_filters;
    Samples d_sent, d_received;
    Matrix<float> d_information, d_targets, d_pilot_tones;
};

} // namespace gr::kofdm::dsp
