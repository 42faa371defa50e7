#pragma once

#include "receiver/reception.h"
#include "transmitter/transmitter.h"

namespace gr::kofdm {

/// Takes a decoded frame out of a stream's samples, preamble and all. It sends the frame again, and
/// fits the channel's moving taps to the samples by least squares. The turbo loop's estimate would
/// not do, since it ends at the band's edges and at the training.
class FrameSubtractor {
public:
    explicit FrameSubtractor(FormatPointer format) : d_format(std::move(format)) {}

    /// The frame's origin is counted in `samples`.
    void subtract(const Frame& frame, const Reception& reception, std::vector<Samples>& samples);

private:
    std::vector<Samples> send_again(const Frame& frame, const Reception& reception);
    void subtract_fit(const std::vector<Samples>& sent, int first, DelaySpan span,
                      std::span<Sample> heard);

    FormatPointer d_format;
    FrameSynthesizer d_synthesizer;
    Matrix<float> d_regressors, d_products, d_weights, d_fitted;
    Matrix<double> d_gram;
};

} // namespace gr::kofdm
