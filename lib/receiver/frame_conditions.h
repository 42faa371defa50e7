#pragma once

#include "receiver/frame.h"
#include "receiver/frame_grid.h"
#include "sync/sample_clock.h"

namespace gr::kofdm {

/// Where nothing shows the Doppler spread, in cycles an OFDM symbol: 2.5 kHz for 802.11p.
constexpr double unmeasured_doppler = 0.02;

/// What is measured of a frame before its channel is estimated.
struct FrameConditions {
    Acquisition acquisition; ///< with the CFO and the noise that the pilots have corrected
    ClockDrift clock;
    double doppler = 0;       ///< cycles a step, as reported
    double model_doppler = 0; ///< cycles a step, as the smoother assumes
    float received_power = 0; ///< at a subcarrier, with the noise

    /// The model holds the channel still during a step; what it does meanwhile acts as noise.
    float motion_noise() const;

    /// Whether the preamble or the pilots show more than white noise: interference, a long echo, or
    /// a motion whose noise is over a share of the rest.
    bool is_distorted(const Numerology& numerology, float motion_share) const;
};

/// A motion that is taken as given, where interference may have spoilt the pilots' measure of it.
struct AssumedMotion {
    double cfo = 0;     ///< beyond the acquisition's, in cycles a sample
    double doppler = 0; ///< cycles a step, as the smoother assumes
};

/// What the pilots showed, beyond the preamble.
AssumedMotion motion_of(const FrameConditions& measured, const Acquisition& preamble);

/// What a whole frame's estimate, [step][link], shows of its motion.
AssumedMotion motion_of(const Numerology& numerology, const Rows& channel, int links);

/// Puts the settings `snr_db` and `doppler_hz`, where they are given, in place of what was
/// measured.
void pin_conditions(const Numerology& numerology, const ReceiverConfig& config,
                    FrameConditions& conditions);

/// Measures a frame's first window, and takes the CFO that it finds out of the grid. A window that
/// is not the whole frame cannot wait for the pilots, and assumes a fast channel.
FrameConditions measure_conditions(const Numerology& numerology, const ReceiverConfig& config,
                                   const Acquisition& acquisition, FrameGrid& grid,
                                   const std::optional<AssumedMotion>& motion);

/// `noise` is at a subcarrier.
FrameReport make_report(const Numerology& numerology, const FrameConditions& conditions,
                        double noise, int iterations);

/// Of a frame that is not read.
FrameReport preamble_report(const Numerology& numerology, const Acquisition& acquisition);

/// In white noise.
FrameReport make_report(const Numerology& numerology, const FrameConditions& conditions,
                        const ChannelEstimator& estimator);

} // namespace gr::kofdm
