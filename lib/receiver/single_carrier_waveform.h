#pragma once

#include "estimation/flat/flat_smoother.h"
#include "estimation/flat/tracked_estimator.h"
#include "interference/blanker.h"
#include "receiver/waveform.h"

namespace gr::kofdm {

/// The matched filter takes the place of the FFT. A short disturbance stays in its own codewords,
/// so the noise model needs no replica.
class SingleCarrierWaveform final : public Waveform {
public:
    /// Refuses impossible settings by name.
    SingleCarrierWaveform(const FormatPointer& format, ReceiverConfig config);

    void load(const ReceivedField& field) override;
    Abilities abilities() const override;
    bool moves_slowly() const override { return conditions().model_doppler <= slow_doppler(); }
    void load_cleaned(NoiseModel& noise, Disturbance disturbance, const Rows& llrs) override;
    Disturbances removed() const override { return {.impulses = d_has_blanked}; }

    int start(Estimate estimate, int first_step, const Rows& prior_llrs) override;
    ChannelEstimator& estimator() override;
    const FrameGrid& grid() const override { return d_grid; }
    const FrameConditions& conditions() const override { return d_conditions; }
    void append_channel(Samples& channel) override;
    ChannelAxes axes() const override;

private:
    void match(const std::vector<Samples>& samples, bool measures_motion);
    void fill_grid();
    void measure_training();
    double slow_doppler() const;

    FormatPointer d_format;
    ReceiverConfig d_config;
    FrameGrid d_grid;
    FlatSmoother d_smoother;
    TrackedEstimator d_tracked;
    Blanker d_blanker;
    Matrix<float> d_ones, d_training;

    const ReceivedField* d_field = nullptr;
    const NoiseModel* d_noise = nullptr; ///< while the disturbance is modelled
    bool d_has_blanked = false;
    FrameConditions d_conditions;
    std::vector<Samples> d_symbols, d_rows; ///< of each antenna that is used
};

} // namespace gr::kofdm
