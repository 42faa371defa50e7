// The two streams that lead into the frame decoder: rows of symbols, and their precisions.
#pragma once

#include "dsp/detection.h"
#include "dsp/interleaved.h"
#include "dsp/smoother.h"
#include "phy/frame_format.h"

#include <gnuradio/io_signature.h>

namespace gr::kofdm {

/// One stream for each item size.
inline gr::io_signature::sptr streams_of(std::initializer_list<std::size_t> sizes)
{
    const auto ports = static_cast<int>(sizes.size());
    return gr::io_signature::makev(ports, ports, std::vector<int>(sizes.begin(), sizes.end()));
}

inline gr::io_signature::sptr symbol_streams(const phy::FrameFormat& format)
{
    return streams_of({format.tones() * sizeof(Sample), format.tones() * sizeof(float)});
}

/// What the space-time decoder takes for each OFDM symbol: tones, their channel, and their noise.
inline gr::io_signature::sptr belief_streams(const phy::FrameFormat& format, int antennas)
{
    const std::size_t tones = format.tones() * sizeof(Sample) * antennas;
    return streams_of({tones, tones * format.code().antennas(), format.tones() * sizeof(float)});
}

/// Equalises one step into the items of the two streams.
class SymbolWriter {
public:
    explicit SymbolWriter(const phy::FrameFormat& format)
        : d_tones(format.tones()),
          d_symbols(format.code().symbols(), dsp::padded_tones(d_tones), dsp::Field::complex),
          d_precision(1, d_symbols.columns, dsp::Field::real)
    {
    }

    std::pair<Samples, std::vector<float>> equalize(const dsp::Grid& step,
                                                    const dsp::Belief& belief)
    {
        dsp::equalize(step, belief, d_symbols, d_precision);
        std::pair<Samples, std::vector<float>> items;
        for (int symbol = 0; symbol < d_symbols.rows; ++symbol) {
            dsp::append_rows(items.first, d_symbols.group(symbol), d_tones);
            dsp::append_rows(items.second, d_precision, d_tones);
        }
        return items;
    }

private:
    int d_tones;
    dsp::Matrix<float> d_symbols, d_precision;
};

} // namespace gr::kofdm
