// Between rows of tones and samples.
#pragma once

#include "dsp/transform.h"
#include "phy/frame_format.h"

namespace gr::kofdm::phy {

class Modulator {
public:
    explicit Modulator(FormatPointer format);

    /// One antenna's frame, from a row of tones for each OFDM symbol, the training's first.
    Samples modulate(std::span<const Sample> rows, int antenna);

private:
    /// Repeats a symbol over `out`, so that one of its periods begins at `start`.
    void synthesize(std::span<const Sample> tones, std::span<Sample> out, int start);

    FormatPointer d_format;
    dsp::Transform<false> d_transform;
};

/// Pulls the rare peak that leaves the unit circle back onto it. A frame without a code would
/// not bear that, and is made weaker instead.
void limit_peaks(const FrameFormat& format, std::span<Sample> samples);

class Demodulator {
public:
    /// Each row of tones is followed by the format's `kept_samples`.
    Demodulator(FormatPointer format, bool keep_prefix);

    int row_size() const { return d_format->tones() + d_kept; }

    /// The unitary transform of one period.
    void transform(const Sample* samples, Sample* tones);

    /// The row of the symbol at `samples`. Its prefix lies before, or its known guard after.
    void demodulate_symbol(const Sample* samples, bool is_training, Sample* row);

    /// The rows of a frame's first `steps` steps.
    void demodulate(std::span<const Sample> frame, int steps, Samples& rows);

private:
    FormatPointer d_format;
    int d_kept;
    dsp::Transform<true> d_transform;
};

} // namespace gr::kofdm::phy
