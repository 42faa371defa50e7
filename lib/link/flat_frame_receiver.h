#pragma once

#include "estimation/flat_smoother.h"
#include "estimation/tracked_estimator.h"
#include "link/field_decoder.h"
#include "link/frame_conditions.h"
#include "link/frame_reader.h"
#include "link/turbo_loop.h"

namespace gr::kofdm {

/// Reads a single carrier's frames. The matched filter takes the place of the FFT, and from the
/// grid on they go the way of any other frame.
class FlatFrameReceiver final : public FrameReader, private TurboFrame {
public:
    FlatFrameReceiver(const FormatPointer& format, ReceiverConfig config, int antennas);

    std::optional<Header> read_header(const Acquisition& acquisition, const FrameLayout& layout,
                                      const Header& earlier,
                                      const std::vector<Samples>& samples) override;
    Reception receive(const Frame& frame, std::vector<Samples>& samples, Effort effort) override;

private:
    int steps() const override { return d_grid.steps(); }
    int start_window(int first_step, const Rows& prior_llrs) override;
    ChannelEstimator& estimator() override;
    void detect() override { d_decoder.equalize(estimator(), 0, steps()); }
    Verdict decode() override;
    Rows feedback() override { return d_decoder.feedback(); }

    void load(const Acquisition& acquisition, const FrameLayout& layout,
              const std::vector<Samples>& samples, double drift);
    void fill_grid(int steps);
    void measure_training();
    void add_details();

    FormatPointer d_format;
    ReceiverConfig d_config;
    int d_antennas;
    FrameGrid d_grid;
    FlatSmoother d_smoother;
    TrackedEstimator d_tracked;
    FieldDecoder d_decoder;
    Matrix<float> d_ones, d_training;

    // Of the present frame.
    Header d_header;
    FrameConditions d_conditions;
    std::vector<Samples> d_symbols, d_rows; ///< of each antenna that is used
    Reception d_reception;
};

} // namespace gr::kofdm
