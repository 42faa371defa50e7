#pragma once

#include "link/frame_reader.h"
#include "link/frame_rescuer.h"

namespace gr::kofdm {

/// Reads OFDM frames.
class FrameReceiver final : public FrameReader, private TurboFrame {
public:
    FrameReceiver(const FormatPointer& format, const ReceiverConfig& config, int antennas);

    std::optional<Header> read_header(const Acquisition& acquisition, const FrameLayout& layout,
                                      const Header& earlier,
                                      const std::vector<Samples>& samples) override;

    /// Demodulates a frame. If its pilots show that the sample clocks differ, it is resampled.
    void load_and_correct_clock(const Frame& frame, std::vector<Samples>& samples);

    Reception receive(const Frame& frame, std::vector<Samples>& samples, Effort effort) override;

private:
    int steps() const override { return d_layout.steps(); }
    int start_window(int first_step, const Rows& prior_llrs) override;
    ChannelEstimator& estimator() override { return d_estimator.estimator(); }
    void adapt_model() override;
    void detect() override;
    Verdict decode() override;
    Rows feedback() override { return d_decoder.feedback(); }

    void load(const std::vector<Samples>& samples);
    void load_window(int first_step);
    bool is_own_method() const;
    bool loops_as_it_can() const;
    bool takes_short_cuts() const;
    bool may_rescue() const;
    bool loop_begins_roughly() const;
    void try_held_estimate();
    bool try_rough_pass();
    void try_in_white_noise();
    void try_other_explanations(const std::vector<Samples>& samples, bool is_disturbed);
    void adopt(FrameEstimator& estimator, const FrameReport& report);
    bool rescue(const std::vector<Samples>& samples, const std::function<bool()>& read);
    bool is_too_weak();
    double evm_db(const FrameEstimator& estimator);
    void add_details();
    void add_symbols();

    FormatPointer d_format;
    ReceiverConfig d_config;
    FrameDemodulator d_demodulator;
    FrameEstimator d_estimator;
    FieldDecoder d_decoder;
    FrameRescuer d_rescuer;
    Blanker d_blanker;
    std::vector<Samples> d_rows;

    // Of the present frame.
    Acquisition d_acquisition;
    FrameLayout d_layout;
    Header d_header;
    Effort d_effort;
    bool d_is_first_window_fresh = false; ///< it is loaded, and no pass has used it
    bool d_is_too_weak = false;
    Reception d_reception;
};

} // namespace gr::kofdm
