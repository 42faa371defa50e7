#pragma once

#include "interference/blanker.h"
#include "interference/impulse_finder.h"
#include "interference/leakage_remover.h"
#include "interference/spectral_lines.h"
#include "receiver/frame.h"
#include "receiver/frame_demodulator.h"
#include "receiver/frame_replica.h"
#include "receiver/waveform.h"

namespace gr::kofdm {

/// Demodulates a frame without what disturbs it. The more of the frame a replica explains, the more
/// clearly the rest shows impulses and tones.
class FrameCleaner {
public:
    FrameCleaner(const FormatPointer& format, bool keep_prefix);

    /// Each used antenna's samples, less a CFO and the oscillator, become its `rows`. In a first
    /// pass there is no `noise` yet, and the replica holds only the `known` symbols.
    void clean(const ReceivedField& field, double cfo, FrameReplica& known, const Rows& noise,
               std::vector<Samples>& rows);

    /// Or only so many steps of one antenna's rows, from samples whose impulses are blanked.
    void clean_steps(const FrameLayout& layout, const Samples& samples,
                     std::span<const DisturbedStep> steps, float power, Samples& rows);

    /// The gain that the latest call took out of a symbol.
    Complex gain(int symbol) const
    {
        return d_oscillator.gains.empty() ? 1 : d_oscillator.gains[symbol];
    }

    /// What that call has removed.
    const Disturbances& found() const { return d_found; }

private:
    void remove_oscillator(const FrameLayout& layout);
    void follow_oscillator(const FrameLayout& layout, const FrameReplica& replica,
                           const Rows& noise, std::span<Samples* const> rows);
    void remove_tones(std::span<Sample> rest);
    void remove_leakage(const FrameLayout& layout, const FrameReplica* replica, int antenna,
                        float power);
    void remove_impulses(const FrameLayout& layout, const FrameReplica* replica, int antenna);
    void remove_whitened_impulses(const ReceivedField& field, const FrameReplica* replica);
    float energy_in_band(std::span<const Sample> symbol); ///< under `d_weights`
    void measure_floor(int symbols);

    FormatPointer d_format;
    FrameDemodulator d_demodulator;
    Blanker d_blanker;
    LineFinder d_lines;
    LeakageRemover d_leakage;
    ImpulseFinder d_impulses;
    Oscillator d_oscillator;
    Disturbances d_found;
    Samples d_rest;    ///< of one antenna's samples
    Samples d_copy;    ///< of those
    Samples d_spectra; ///< [symbol][bin]
    std::vector<float> d_floor, d_weights, d_values;
};

} // namespace gr::kofdm
