#pragma once

#include "estimation/delay_spans.h"
#include "estimation/kalman_estimator.h"
#include "estimation/prior_model.h"

namespace gr::kofdm {

/// Chooses a frame's model across the subcarriers: the user's prior, or else the preamble's delay
/// span.
class ChannelModeller {
public:
    ChannelModeller(const Numerology& numerology, const ReceiverConfig& config, Observes observes,
                    int links);

    /// Takes a frame, and returns the delay to take out of its subcarriers: the model's delay 0.
    /// `training` is each antenna's first row of subcarriers, and `known` what was sent there.
    double begin(const ChannelOutline& outline, Observes observes,
                 std::span<const Sample* const> training, std::span<const Sample> known);

    /// The factors that take a delay out of the subcarriers. Valid until the next call.
    Rows advance(double delay) { return d_spans.advance(delay); }

    /// The antenna pairs whose channels the model correlates.
    int joined_links() const { return d_prior ? d_prior->model().links : 1; }

    /// For an estimate from the training.
    Subspace& subspace()
    {
        DelaySpans& spans = d_training_spans ? *d_training_spans : d_spans;
        return d_prior_subspace ? *d_prior_subspace : spans.subspace(d_span.width());
    }

    /// The paths may have moved by `drift` samples at the frame's end. Valid until the next call.
    /// A `rough` one has no taps, and the span's `centre` as its delay 0.
    const StateModel& model(float power, float noise, const Motion& motion, int drift, bool rough);
    void set_durations(std::vector<double> durations) { d_model.durations = std::move(durations); }
    double centre() const { return d_span.centre(); }

    /// The latest model, with the power at each delay that a frame's estimate shows. Nothing if the
    /// model is the user's, or is on the taps. `channel` holds rows of subcarriers.
    const StateModel* learn_profile(const Rows& channel, float noise);

private:
    int align_prior(int last_delay, const ChannelOutline& outline,
                    std::span<const Sample* const> training, std::span<const Sample> known);

    /// A prefix or a KSP guard sees the impulse response, not the subcarriers.
    bool needs_taps() const { return d_observes != Observes::subcarriers; }

    Numerology d_numerology;
    Observes d_observes;
    Table d_tap_responses; ///< at the subcarriers, for `use_prefix`
    DelaySpans d_spans;
    std::optional<DelaySpans> d_training_spans; ///< if the training has gaps
    DelaySpan d_span;
    bool d_is_smooth = true;
    int d_model_width = 0;
    std::optional<int> d_pinned_width;
    int d_shift = 0;
    std::optional<PriorModel> d_prior;
    std::optional<Subspace> d_prior_subspace;
    StateModel d_model;
    Matrix<float> d_training;
};

} // namespace gr::kofdm
