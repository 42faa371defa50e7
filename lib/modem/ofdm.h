// Between the subcarriers of one OFDM symbol and its samples.
#pragma once

#include "modem/numerology.h"
#include "numeric/fft.h"

namespace gr::kofdm {

class OfdmModulator {
public:
    explicit OfdmModulator(const Numerology& numerology);

    /// Repeats a symbol over `out`, so that one of its periods begins after `prefix` samples.
    /// The FFT is unitary, times `amplitude`. A cyclic `shift` begins each period so many samples
    /// further on.
    void modulate(std::span<const Sample> subcarriers, float amplitude, std::span<Sample> out,
                  int prefix, int shift = 0);

private:
    std::vector<int> d_bins;
    int d_first_turned; ///< the subcarrier from which on they are multiplied by j
    Fft<false> d_fft;
};

class OfdmDemodulator {
public:
    explicit OfdmDemodulator(const Numerology& numerology);

    /// The unitary FFT of one period. The `overlap` samples after it are first added to its start,
    /// which makes a KSP block circular: (11) of the KSP paper.
    void demodulate(const Sample* samples, Sample* subcarriers, int overlap = 0);

    /// Of a symbol that uses only every `repeats`th subcarrier, and is sent for one of its shorter
    /// periods. The subcarriers in use keep the noise of the samples, and the others are 0.
    void demodulate_shortened(const Sample* samples, Sample* subcarriers, int repeats);

private:
    void transform(float scale, Sample* subcarriers);

    std::vector<int> d_bins;
    int d_first_turned;
    Fft<true> d_fft;
};

} // namespace gr::kofdm
