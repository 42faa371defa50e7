#pragma once

#include "estimation/noise_model.h"
#include "link/field_decoder.h"
#include "link/frame_cleaner.h"
#include "link/frame_estimator.h"
#include "link/turbo_loop.h"

namespace gr::kofdm {

/// The turbo loop for a field that white noise does not explain. Each pass cleans the samples with
/// a replica from the pass before, and weighs what is left by a noise model.
class FrameRescuer final : private TurboFrame {
public:
    /// `decoder` must outlive it.
    FrameRescuer(const FormatPointer& format, const ReceiverConfig& config, int antennas,
                 FieldDecoder& decoder);

    /// The layout's last field, which the decoder has begun.
    struct Task {
        const FrameLayout& layout;
        const Header& header;
        const std::vector<Samples>& samples;
        std::function<bool()> read; ///< decodes the decoder's LLRs, and says if the check holds
    };

    /// Whether an ordinary attempt that failed shows anything that a rescue could remove.
    bool has_work(FrameEstimator& failed);

    /// Under a calm channel, and under the motion that the pilots `measured`. True if it was read.
    bool rescue(const Task& task, const Acquisition& acquisition, const AssumedMotion& measured);

    // After a rescue.
    FrameEstimator& frame_estimator() { return d_estimator; }
    FrameReport report() const;
    Disturbances disturbances() const;

private:
    int steps() const override { return d_task->layout.steps(); }
    int start_window(int first_step, const Rows& prior_llrs) override;
    ChannelEstimator& estimator() override { return d_estimator.estimator(); }
    void detect() override;
    Verdict decode() override;
    Rows feedback() override;

    bool attempt(const AssumedMotion& motion);
    void learn_from_last_pass(const Rows& prior_llrs);
    void begin_noise_model(const FrameLayout& layout, const Acquisition& acquisition);

    FormatPointer d_format;
    EstimatorConfig d_rules;
    FieldDecoder& d_decoder;
    NoiseModel d_noise;
    FrameEstimator d_estimator;
    FrameCleaner d_cleaner;
    FrameReplica d_replica;
    std::vector<Samples> d_rows;
    Matrix<float> d_channel, d_llrs;

    // Of the present attempt.
    const Task* d_task = nullptr;
    Acquisition d_acquisition;
    AssumedMotion d_motion;
    Rows d_prior_llrs;
    int d_passes = 0;
    double d_best_margin = 0;
    int d_idle_passes = 0; ///< in a row, that have not raised the margin
    bool d_is_read = false;
};

} // namespace gr::kofdm
