#pragma once

#include "estimation/channel_modeller.h"
#include "estimation/cp/cp_estimator.h"
#include "estimation/held_estimator.h"
#include "estimation/user_estimator.h"
#include "receiver/attempts.h"
#include "receiver/frame_conditions.h"

namespace gr::kofdm {

/// Sets up a channel estimator for one frame after another, and hands it the frame's windows.
///
/// A frame goes `begin`, then for each window `load` and `start`.
class FrameEstimator {
public:
    /// Refuses impossible settings by name.
    FrameEstimator(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    /// Under it a frame is one window, and only its subcarriers are observed, whatever its guard.
    struct DisturbanceModel {
        std::reference_wrapper<CellNoise> noise;
        /// Without it, the pilots measure the motion, and those of the `disturbed` steps are left
        /// out.
        std::optional<AssumedMotion> motion;
        std::span<const DisturbedStep> disturbed{};
    };

    /// The layout's last field is the unknown one; `header` is what those before it have said.
    void begin(const Acquisition& acquisition, const FrameLayout& layout, const Header& header,
               const std::optional<DisturbanceModel>& disturbance = {});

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

    /// Starts the configured method, or a cheaper pass.
    void start(Estimate estimate = Estimate::exact, const Rows& prior_llrs = {});

    /// Or starts it on the delay profile of an earlier `copy_channel`, or else of the training.
    void start_on_profile(const Rows& channel, const Rows& prior_llrs);
    bool can_start_roughly() const { return can_go_on_from_rough() || d_leak; }
    bool can_go_on_from_rough() const { return d_kalman->observes() == Observes::subcarriers; }

    /// The one that `hold` or `start` has set to work.
    ChannelEstimator& estimator() const { return *d_active; }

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

private:
    void copy_centred_channel(Matrix<float>& channel);
    void set_centred(bool is_centred);
    EstimatorTask make_task(bool rough);
    KalmanEstimator& kalman(bool rough);
    GuardLeak* leak() { return d_leak && !d_cell_noise ? &*d_leak : nullptr; }

    FormatPointer d_format;
    ReceiverConfig d_config;
    int d_antennas;
    std::unique_ptr<KalmanEstimator> d_kalman; ///< the format's own
    CpEstimator d_on_subcarriers;              ///< wherever the subcarriers are all it observes
    std::optional<GuardLeak> d_leak;           ///< for the cheap passes on known symbol padding
    HeldEstimator d_held;
    UserEstimator d_user;
    ChannelEstimator* d_active = nullptr;
    bool d_can_hold;
    ChannelModeller d_modeller;
    FrameGrid d_grid;

    FrameConditions d_conditions;
    EstimatorConfig d_schedule; ///< for this frame
    CellNoise* d_cell_noise = nullptr;
    std::optional<AssumedMotion> d_motion;
    std::span<const DisturbedStep> d_disturbed;
    int d_next_step = 0;
    double d_delay = 0; ///< taken out of the subcarriers
};

} // namespace gr::kofdm
