// The two streams that lead into the frame decoder: rows of symbols, and their precisions.
#pragma once

#include "formats/frame_format.h"
#include "modem/equalizer.h"
#include "numeric/interleaved.h"

#include <gnuradio/io_signature.h>

namespace gr::kofdm {

/// One stream for each item size.
inline gr::io_signature::sptr streams_of(std::initializer_list<std::size_t> sizes)
{
    const auto ports = static_cast<int>(sizes.size());
    return gr::io_signature::makev(ports, ports, std::vector<int>(sizes.begin(), sizes.end()));
}

inline gr::io_signature::sptr symbol_streams(const FrameFormat& format)
{
    return streams_of(
        {format.subcarriers() * sizeof(Sample), format.subcarriers() * sizeof(float)});
}

/// What the space-time decoder takes for each OFDM symbol: subcarriers, their channel, and their
/// noise.
inline gr::io_signature::sptr belief_streams(const FrameFormat& format, int antennas)
{
    const std::size_t subcarriers = format.subcarriers() * sizeof(Sample) * antennas;
    return streams_of({subcarriers, subcarriers * format.code().antennas(),
                       format.subcarriers() * sizeof(float)});
}

/// Equalises one step into the items of the two streams.
class SymbolWriter {
public:
    explicit SymbolWriter(const FrameFormat& format)
        : d_subcarriers(format.subcarriers()),
          d_symbols(format.code().symbols(), padded_size(d_subcarriers), Domain::complex),
          d_precision(1, d_symbols.columns, Domain::real)
    {
    }

    std::pair<Samples, std::vector<float>> equalize(const Grid& step, const Belief& belief)
    {
        kofdm::equalize(step, belief, d_symbols, d_precision);
        std::pair<Samples, std::vector<float>> items;
        for (int symbol = 0; symbol < d_symbols.rows; ++symbol) {
            append_rows(items.first, d_symbols.group(symbol), d_subcarriers);
            append_rows(items.second, d_precision, d_subcarriers);
        }
        return items;
    }

private:
    int d_subcarriers;
    Matrix<float> d_symbols, d_precision;
};

} // namespace gr::kofdm
