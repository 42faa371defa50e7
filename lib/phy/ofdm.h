// Between rows of tones and samples.
#pragma once

#include "phy/frame_format.h"

namespace gr::fft {
template <class T, bool forward>
class fft;
}

namespace gr::kofdm::phy {

/// An unscaled transform with its own buffers.
template <bool Forward>
class Transform {
public:
    explicit Transform(int size);
    Transform(const Transform&) = delete;
    Transform& operator=(const Transform&) = delete;
    ~Transform();

    std::span<Sample> input();
    std::span<Sample> run();

private:
    std::unique_ptr<gr::fft::fft<Sample, Forward>> d_fft;
};

class Modulator {
public:
    explicit Modulator(FormatPointer format);

    /// One antenna's frame, from a row of tones for each OFDM symbol, the training's first.
    Samples modulate(std::span<const Sample> rows, int antenna);

private:
    /// Repeats a symbol over `out`, so that one of its periods begins at `start`.
    void synthesize(std::span<const Sample> tones, std::span<Sample> out, int start);

    FormatPointer d_format;
    Transform<false> d_transform;
};

/// Pulls the rare peak that leaves the unit circle back onto it.
void limit_peaks(std::span<Sample> samples);

class Demodulator {
public:
    /// With `keep_prefix`, each row of tones is followed by the symbol's prefix.
    Demodulator(FormatPointer format, bool keep_prefix);

    int row_size() const { return d_format->tones() + d_prefix; }

    /// The unitary transform of the symbol at `samples`, whose prefix lies before.
    void demodulate_symbol(const Sample* samples, Sample* row);

    /// The rows of a frame's first `steps` steps.
    void demodulate(std::span<const Sample> frame, int steps, Samples& rows);

private:
    FormatPointer d_format;
    int d_prefix;
    Transform<true> d_transform;
};

} // namespace gr::kofdm::phy
