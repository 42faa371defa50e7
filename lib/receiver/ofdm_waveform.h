#pragma once

#include "receiver/disturbed_steps.h"
#include "receiver/frame_cleaner.h"
#include "receiver/frame_estimator.h"
#include "receiver/waveform.h"

namespace gr::kofdm {

class OfdmWaveform final : public Waveform {
public:
    OfdmWaveform(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    void load(const ReceivedField& field) override;
    void correct_clock(std::vector<Samples>& samples) override;
    Abilities abilities() const override;
    bool held_suffices() override;
    bool moves_slowly() const override;
    bool has_disturbed_steps() override { return d_disturbed.find(*d_format, *d_field); }
    void load_locally_cleaned(NoiseModel& noise) override;
    void load_cleaned(NoiseModel& noise, Disturbance disturbance, const Rows& llrs) override;
    Disturbances removed() const override
    {
        return d_motion ? d_cleaner.found() : d_disturbed.kinds();
    }

    int start(Estimate estimate, int first_step, const Rows& prior_llrs) override;
    void adapt_model() override;
    ChannelEstimator& estimator() override { return d_estimator.estimator(); }
    const FrameGrid& grid() const override { return d_estimator.grid(); }
    const FrameConditions& conditions() const override { return d_estimator.conditions(); }
    void append_channel(Samples& channel) override;
    ChannelAxes axes() const override { return ChannelAxes::of(*d_format); }

private:
    void load_window(int first_step);
    double slow_doppler() const;

    FormatPointer d_format;
    /// The estimator is our own, so its cheap passes and its learned profile may stand in for it.
    bool d_is_own_estimator;
    bool d_learns_profile;
    FrameDemodulator d_demodulator;
    FrameEstimator d_estimator;
    DisturbedSteps d_disturbed;
    FrameCleaner d_cleaner;
    FrameReplica d_replica;

    const ReceivedField* d_field = nullptr;
    std::vector<Samples> d_rows;
    bool d_is_window_fresh = false; ///< it is loaded, and no pass has used it
    // While the disturbance is modelled.
    std::optional<AssumedMotion> d_motion;
    Matrix<float> d_channel; ///< of the pass before, or empty
};

} // namespace gr::kofdm
