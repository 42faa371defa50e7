#pragma once

#include "formats/frame_format.h"
#include "modem/ofdm.h"

namespace gr::kofdm {

/// From a frame's samples to a row for each OFDM symbol: its subcarriers, then its kept samples.
class FrameDemodulator {
public:
    FrameDemodulator(const FrameFormat& format, bool keep_prefix)
        : d_subcarriers(format.subcarriers()), d_fft_size(format.fft_size()),
          d_kept(format.kept_samples(keep_prefix)), d_demodulator(format)
    {
    }

    int row_size() const { return d_subcarriers + d_kept.count; }

    /// `samples` point to the symbol's start, after its prefix.
    void demodulate_symbol(const Field& field, const Sample* samples, Sample* row);

    /// The same for a symbol of a step, which may be shortened or turned.
    void demodulate_step(const Field& field, int step, const Sample* samples, Sample* row);

    /// The rows of the layout's first `steps` steps.
    void demodulate(const FrameLayout& layout, int steps, std::span<const Sample> frame,
                    Samples& rows);

private:
    int d_subcarriers;
    int d_fft_size;
    KeptSamples d_kept;
    OfdmDemodulator d_demodulator;
};

} // namespace gr::kofdm
