#pragma once

#include "dsp/estimator.h"
#include "phy/channel_modeller.h"
#include "phy/held_channel.h"
#include "phy/pilot_motion.h"

namespace gr::kofdm::phy {

/// Estimates the channel of one frame after another, from their demodulated tones.
///
/// A frame goes `begin`, then for each window `load` and either `hold` or `start`. A window that is
/// the whole frame also shows the Doppler spread and the rest of the carrier offset; a shorter one
/// cannot wait for that, and assumes a fast channel.
class FrameEstimator {
public:
    /// Refuses impossible settings by name.
    FrameEstimator(FormatPointer format, const ReceiverConfig& config, int antennas);

    /// Without a header, it is the header's own steps that are estimated.
    void begin(const Acquisition& acquisition, const std::optional<Header>& header);

    /// The steps that `load` takes next; 0 at the frame's end.
    int next_window() const;

    /// Takes each antenna's rows of the next window.
    void load(std::span<const Sample* const> rows);

    /// Holds the preamble's estimate. Returns the bits a symbol could carry under it.
    double hold();
    bool can_hold() const { return d_can_hold; }

    /// Follow the configured method. `priors` are the window's, as `dsp::Estimator` takes them.
    /// A `rough` start is much cheaper, and must be followed by an iteration with priors, if any.
    void start(const dsp::Rows& priors = {}, bool rough = false);
    bool is_rough() const
    {
        return d_holding ? d_config.estimator.method != Method::held : d_estimator->is_rough();
    }
    bool can_iterate() const { return !d_holding && d_estimator->can_iterate(); }
    void iterate(const dsp::Rows& priors = {}) { d_estimator->iterate(priors); }
    void run(const dsp::Rows& priors = {});

    /// Before an iteration with priors: narrows the model to the delay profile of the last
    /// estimate.
    void learn_profile();

    const FrameGrid& grid() const { return d_grid; }
    bool is_whole_frame() const { return d_grid.steps() == d_steps; }

    /// One of the window's steps. Valid until the next call.
    dsp::StepView view(int step)
    {
        return d_holding ? dsp::StepView{d_grid.view().step(step), d_held.belief(step)}
                         : d_estimator->view(step);
    }

    /// What a whole frame shows of the sample clock.
    const ClockDrift& clock() const { return d_clock; }

    /// Equalises the window from `first` on: [step][symbol], and a row of precisions for each step.
    void equalize(int first, const dsp::Rows& symbols, const dsp::Rows& precision);

    /// Appends the window's channel, [step][link][tone], in the input's units, with the first path
    /// at delay 0. It is 1 for a transmitter wired straight to the receiver.
    void append_channel(Samples& channel);

    FrameReport report() const;

private:
    void measure_frame();
    float motion_noise() const;
    float leakage() const;
    double noise_per_signal() const;
    int likely_drift() const;

    FormatPointer d_format;
    ReceiverConfig d_config;
    ChannelModeller d_modeller;
    FrameGrid d_grid;
    bool d_can_hold;
    HeldChannel d_held;
    std::unique_ptr<dsp::Estimator> d_estimator;

    Acquisition d_acquisition;
    ClockDrift d_clock;
    dsp::Constellation d_constellation{Modulation::bpsk};
    int d_steps = 0;
    int d_next_step = 0;
    bool d_holding = false;
    double d_delay = 0;         ///< taken out of the tones
    double d_doppler = 0;       ///< cycles a step, as reported
    double d_model_doppler = 0; ///< cycles a step, as assumed
    float d_received_power = 0; ///< at a tone, with the noise
};

} // namespace gr::kofdm::phy
