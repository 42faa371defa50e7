#pragma once

#include "numeric/fft.h"
#include "numeric/matrix.h"

#include <array>

namespace gr::kofdm {

struct SpectralLine {
    double frequency = 0; ///< cycles a sample
    Complex amplitude;    ///< at the first sample
    double noise = 0;     ///< the power of a white noise as dense as what lies around the line
};

/// Finds steady tones by matching pursuit: the strongest line is fitted and subtracted, then the
/// next.
class LineFinder {
public:
    /// Takes up to `size` samples at a time.
    explicit LineFinder(int size);

    /// Subtracts the lines from samples of about unit size, and returns them.
    const std::vector<SpectralLine>& remove_lines(std::span<Sample> samples);

    void add(std::span<Sample> samples, const SpectralLine& line, double factor);

private:
    bool add_strongest(std::span<Sample> samples);
    void fit(std::span<Sample> samples, SpectralLine& line);
    void refit(std::span<Sample> samples);
    double step_together(std::span<Sample> samples);
    bool is_part_of_burst(std::span<const Sample> rest, const SpectralLine& line);
    bool is_steady(std::span<const Sample> rest, const SpectralLine& line);
    void measure_spectrum(std::span<const Sample> samples);
    std::vector<float>& powers_around(int bin);
    std::array<Complex, 4> quarter_means(std::span<const Sample> samples, double frequency);

    Fft<true> d_fft;
    std::vector<float> d_powers, d_around;
    Samples d_ones, d_turned, d_waves, d_ramp;
    Matrix<double> d_gram;
    std::vector<SpectralLine> d_lines;
};

} // namespace gr::kofdm
