#pragma once

#include "estimation/impulse_response.h"
#include "modem/grid.h"
#include "sync/oscillator.h"
#include "transmitter/frame_builder.h"

namespace gr::kofdm {

/// A frame as the receiver believes it arrived: the decoder's soft symbols, modulated again and
/// sent through the estimated taps, which move from sample to sample.
///
/// Its samples have the inter-symbol and inter-carrier interference (ISI and ICI) that its
/// subcarriers lack. So taking the first from a frame, and adding the second after the FFT, removes
/// both. A channel that is not smooth has no taps, so there each symbol is made as it arrives.
class FrameReplica {
public:
    explicit FrameReplica(const FormatPointer& format);

    void begin(const FrameLayout& layout, const ChannelOutline& outline);

    /// `llrs` are [step][symbol][bit] from the last field's first step on, and `channel`, which is
    /// changed, [step][link].
    void build(const Grid& grid, const Rows& llrs, const Rows& channel);

    /// Or only the symbols that are known before any decoding, for `sent`.
    void map_known(const Grid& grid);

    /// Each transmit antenna's rows of subcarriers, the channel, and the data's variance.
    std::span<const Samples> sent() const { return d_rows; }
    const Rows& channel() const { return d_channel; }
    std::span<const float> variances() const { return d_variances; } ///< [step][subcarrier]

    /// What each antenna's `rows` show of a symbol's gain over the replica's, in a step's `noise`.
    GainMeasure measure_gain(std::span<const Samples* const> rows, int row_size, int symbol,
                             const Rows& noise) const;

    /// Before this sample the replica is not made.
    int first_sample() const;

    // Antennas are counted as the grid has them, and OFDM symbols from the first training symbol.
    void subtract_samples(int antenna, std::span<Sample> samples);
    void add_subcarriers(int antenna, int symbol, Sample* row) const;

    /// The power at each subcarrier that is missing from the replica, as the data are unsure.
    void add_uncertainty(int antenna, int symbol, float* row) const;

    /// Fits the transmitter's IQ image to what is left at the subcarriers, and subtracts it if it
    /// is clear. `rest` has each antenna's rows, `row_size` apart.
    bool remove_iq_image(std::span<Samples* const> rest, int row_size) const;

private:
    void map_symbols(const Grid& grid, const Rows& llrs);
    void subtract_symbols(int antenna, std::span<Sample> samples);
    int transmitters() const { return d_format->code().antennas(); }
    int link(int step, int antenna, int transmitter) const
    {
        return (step * d_antennas + antenna) * transmitters() + transmitter;
    }

    FormatPointer d_format;
    FrameModulator d_modulator;
    std::vector<int> d_mirrors; ///< each subcarrier's opposite, or −1
    FrameLayout d_layout;
    ChannelOutline d_outline;
    ImpulseResponse d_response;
    int d_antennas = 1;
    Rows d_channel;
    Samples d_symbols;
    std::vector<float> d_variances; ///< [step][subcarrier]
    std::vector<Samples> d_rows;    ///< of each transmit antenna
    std::vector<Samples> d_sent;    ///< its samples, between paddings
    int d_padding = 0;
    Samples d_early, d_late;
};

} // namespace gr::kofdm
