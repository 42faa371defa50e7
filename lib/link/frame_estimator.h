#pragma once

#include "estimation/channel_modeller.h"
#include "estimation/cp_estimator.h"
#include "estimation/held_estimator.h"
#include "estimation/user_estimator.h"
#include "link/frame_conditions.h"

namespace gr::kofdm {

/// Sets up a channel estimator for one frame after another, and hands it the frame's windows.
///
/// A frame goes `begin`, then for each window `load` and either `hold` or `start`.
class FrameEstimator {
public:
    /// Refuses impossible settings by name. With a `noise_model` it observes subcarriers, whatever
    /// guard the format has.
    FrameEstimator(const FormatPointer& format, const ReceiverConfig& config, int antennas,
                   NoiseModel* noise_model = nullptr);

    /// The layout's last field is the unknown one; `header` is what those before it have said.
    void begin(const Acquisition& acquisition, const FrameLayout& layout, const Header& header,
               const std::optional<AssumedMotion>& motion = {});

    /// The steps that `load` takes next; 0 at the frame's end.
    int next_window() const;

    /// Takes each antenna's rows of the next window. The grid gets those that the acquisition uses.
    void load(std::span<const Sample* const> antennas);

    bool uses(int antenna) const;
    bool can_leave_antennas_out() const
    {
        return d_modeller.joined_links() <= d_format->code().antennas();
    }

    /// Holds the preamble's estimate. Returns the bits a symbol could carry under it.
    double hold();
    bool can_hold() const { return d_can_hold || d_leak; }

    /// Starts the configured method. A `rough` start is much cheaper, and must be followed by an
    /// iteration with priors, if any.
    void start(const Rows& prior_llrs = {}, bool rough = false);

    /// A rough start that no iteration follows. It measures the noise itself.
    void start_rough_attempt();

    /// Or starts it on the delay profile of an earlier `copy_channel`, or else of the training.
    void start_on_profile(const Rows& channel, const Rows& prior_llrs);
    bool can_start_roughly() const { return can_go_on_from_rough() || d_leak; }
    bool can_go_on_from_rough() const { return d_kalman->observes() == Observes::subcarriers; }

    /// The one that `hold` or `start` has set to work, and whether it is cheaper than the method.
    ChannelEstimator& estimator() const { return *d_active; }
    bool is_rough() const;
    bool is_holding() const { return d_active == &d_held; }

    /// Before an iteration with priors: narrows the model to the delay profile of the last
    /// estimate.
    void learn_profile();

    const FrameGrid& grid() const { return d_grid; }
    const FrameConditions& conditions() const { return d_conditions; }

    /// The window's channel, [step][link], as the rows that were loaded have it less the CFO.
    void copy_channel(Matrix<float>& channel);

    /// Appends the window's channel, [step][link][subcarrier], in the input's units, with the first
    /// path at delay 0. It is 1 for a transmitter wired straight to the receiver.
    void append_channel(Samples& channel);

    /// False if what the estimate leaves of the training lies on a part of the band.
    bool has_white_noise();
    /// In bits a symbol, of the estimated channel in the preamble's noise.
    double capacity();

    FrameReport report() const;

private:
    void copy_centred_channel(Matrix<float>& channel);
    void set_centred(bool is_centred);
    EstimatorTask make_task(bool rough);

    FormatPointer d_format;
    ReceiverConfig d_config;
    int d_antennas;
    NoiseModel* d_noise_model;
    std::unique_ptr<KalmanEstimator> d_kalman;
    // The cheap passes for known symbol padding, whose own estimator works on the taps.
    std::optional<GuardLeak> d_leak;
    std::optional<CpEstimator> d_rough;
    HeldEstimator d_held;
    UserEstimator d_user;
    ChannelEstimator* d_active = &d_held;
    bool d_can_hold;
    ChannelModeller d_modeller;
    FrameGrid d_grid;

    FrameConditions d_conditions;
    std::optional<AssumedMotion> d_motion;
    bool d_has_measured_noise = false; ///< in a rough attempt
    int d_next_step = 0;
    double d_delay = 0; ///< taken out of the subcarriers
};

} // namespace gr::kofdm
