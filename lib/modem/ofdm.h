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
    Fft<false> d_fft;
};

class OfdmDemodulator {
public:
    explicit OfdmDemodulator(const Numerology& numerology);

    /// The unitary FFT of one period. The `overlap` samples after it are first added to its start,
    /// which makes a KSP block circular: (11) of the KSP paper.
    void demodulate(const Sample* samples, Sample* subcarriers, int overlap = 0);

private:
    std::vector<int> d_bins;
    Fft<true> d_fft;
};

} // namespace gr::kofdm
