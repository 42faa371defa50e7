#pragma once

#include "interference/noise_model.h"
#include "receiver/attempts.h"
#include "receiver/frame_conditions.h"
#include "receiver/reception.h"

namespace gr::kofdm {

/// The last field of a layout, in a frame's corrected samples.
struct ReceivedField {
    FrameLayout layout;
    Header header; ///< what the fields before it have said
    Acquisition acquisition;
    const std::vector<Samples>* samples = nullptr; ///< of each antenna
    Samples whitening{}; ///< the taps of a filter that a lone antenna's samples have passed
};

/// All that differs between OFDM and a single carrier: the way from a field's samples to a grid,
/// and the estimator that works on the grid.
class Waveform {
public:
    Waveform() = default;
    Waveform(const Waveform&) = delete;
    Waveform& operator=(const Waveform&) = delete;
    virtual ~Waveform() = default;

    /// Fills the grid as for white noise, and measures the conditions. The field is not copied.
    virtual void load(const ReceivedField& field) = 0;

    /// After that: resamples the field's `samples` if the clocks differ, and loads them again.
    virtual void correct_clock(std::vector<Samples>& /*samples*/) {}

    /// Of the loaded field. Its `passes` are a header's; the caller adds what the decoder decides.
    virtual Abilities abilities() const = 0;
    virtual bool held_suffices() { return false; }
    virtual bool moves_slowly() const = 0;

    /// Whether the samples show an impulse or a burst. If so, `load_locally_cleaned` fills the grid
    /// with those steps cleaned, and begins a `noise` that follows them alone.
    virtual bool has_disturbed_steps() { return false; }
    virtual void load_locally_cleaned(NoiseModel& /*noise*/) {}

    /// Before each pass that models the disturbance: fills the grid from cleaned samples, for an
    /// estimator that weighs it by `noise`. `llrs` are all that the pass before knew of each bit;
    /// they are empty for the first pass after `load`.
    virtual void load_cleaned(NoiseModel& noise, Disturbance disturbance, const Rows& llrs) = 0;
    virtual Disturbances removed() const = 0; ///< by the latest cleaning

    /// As `TurboFrame::start_window` and `adapt_model`.
    virtual int start(Estimate estimate, int first_step, const Rows& prior_llrs) = 0;
    virtual void adapt_model() {}
    virtual ChannelEstimator& estimator() = 0;

    virtual const FrameGrid& grid() const = 0;
    virtual const FrameConditions& conditions() const = 0;

    /// Appends the window's channel, as the reference describes the `channel` port.
    virtual void append_channel(Samples& channel) = 0;
    virtual ChannelAxes axes() const = 0;
};

} // namespace gr::kofdm
