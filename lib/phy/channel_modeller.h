#pragma once

#include "dsp/prior_model.h"
#include "phy/frame.h"

namespace gr::kofdm::phy {

/// Chooses a frame's model across the tones: the user's prior, or else the preamble's delay span.
class ChannelModeller {
public:
    ChannelModeller(FormatPointer format, const ReceiverConfig& config, int links);

    /// Takes a frame, and returns the delay to take out of its tones: the model's delay 0.
    /// `training` is each antenna's first row of tones.
    double begin(const Acquisition& acquisition, std::span<const Sample* const> training);

    /// The factors that take a delay out of the tones. Valid until the next call.
    dsp::Rows advance(double delay) { return d_spans.advance(delay); }

    dsp::Subspace& subspace()
    {
        return d_prior_subspace ? *d_prior_subspace : d_spans.subspace(d_span.width());
    }

    /// The paths may have moved by `drift` samples at the frame's end. Valid until the next call.
    const dsp::StateModel& model(float power, float noise, const dsp::Motion& motion, int drift);

    /// The latest model, with the power at each delay that a frame's estimate shows. Nothing if the
    /// model is the user's, or is on the taps. `channel` holds rows of tones.
    const dsp::StateModel* learn_profile(const dsp::Rows& channel, float noise);

private:
    int align_prior(int last_delay, const Acquisition& acquisition,
                    std::span<const Sample* const> training);

    FormatPointer d_format;
    bool d_needs_taps;     ///< as a prefix or a known guard sees taps, not tones
    Table d_tap_responses; ///< at the tones, for `use_prefix`
    dsp::DelaySpans d_spans;
    dsp::DelaySpan d_span;
    int d_model_width = 0;
    std::optional<int> d_pinned_width;
    int d_shift = 0;
    std::optional<dsp::PriorModel> d_prior;
    std::optional<dsp::Subspace> d_prior_subspace;
    dsp::StateModel d_model;
    dsp::Matrix<float> d_training;
};

} // namespace gr::kofdm::phy
