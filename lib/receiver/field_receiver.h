#pragma once

#include "interference/blanker.h"
#include "receiver/field_decoder.h"
#include "receiver/outlook.h"
#include "receiver/turbo_loop.h"
#include "receiver/waveform.h"

namespace gr::kofdm {

/// Reads a header or a payload of one format: it runs the turbo loop for one attempt after another,
/// and gathers the evidence that chooses the next.
class FieldReceiver final : private TurboFrame {
public:
    /// Refuses impossible settings by name.
    FieldReceiver(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    /// `work` is for each sample.
    std::optional<Header> read_header(const ReceivedField& field, double work);

    /// Resamples the field's `samples` if its pilots show that the sample clocks differ.
    void correct_clock(const ReceivedField& field, std::vector<Samples>& samples);

    /// After that. Here the allowance and the work spent are for each sample. If the acquisition is
    /// not smooth, the channel `may_be_smooth` after all.
    Reception read_payload(bool may_be_smooth, Request request, Allowance allowance);

private:
    int steps() const override { return d_field.layout.steps(); }
    int start_window(int first_step, const Rows& prior_llrs) override;
    ChannelEstimator& estimator() override { return d_waveform->estimator(); }
    void adapt_model() override;
    void detect() override;
    Verdict decode() override;
    Rows feedback() override;

    void load(const ReceivedField& field);
    void begin_evidence(double work);
    void run_attempts();
    bool run(const Attempt& attempt);
    void begin_noise_model();
    bool read();
    int parts() const;
    bool has_outliers();
    void search_samples();
    void describe();

    FormatPointer d_format;
    ReceiverConfig d_config;
    std::unique_ptr<Waveform> d_waveform;
    FieldDecoder d_decoder;
    NoiseModel d_noise;
    Blanker d_blanker;

    // Of the present field.
    ReceivedField d_field;  ///< as the present attempt has it
    Acquisition d_preamble; ///< with all antennas
    bool d_is_coded = true;
    FieldEvidence d_evidence;
    Request d_request;
    std::optional<Header> d_header;
    Reception d_reception;
    bool d_is_described = false;
    Samples d_windows_channel; ///< of a frame in several

    // Of the present attempt.
    Attempt d_attempt;
    bool d_is_read = false;
    int d_passes = 0;
    Rows d_prior_llrs;
    Matrix<float> d_posterior_llrs;
    Outlook d_outlook;
};

} // namespace gr::kofdm
