#pragma once

#include "interference/blanker.h"
#include "interference/impulse_finder.h"
#include "interference/leakage_remover.h"
#include "interference/spectral_lines.h"
#include "receiver/frame.h"
#include "receiver/frame_demodulator.h"
#include "receiver/frame_replica.h"

namespace gr::kofdm {

/// Demodulates a frame without what disturbs it. The more of the frame a replica explains, the more
/// clearly the rest shows impulses and tones.
class FrameCleaner {
public:
    FrameCleaner(const FormatPointer& format, bool keep_prefix);

    /// Each used antenna's `samples`, less a CFO, become its `rows`. `replica` may be null.
    void clean(const FrameLayout& layout, const Acquisition& acquisition,
               const std::vector<Samples>& samples, double cfo, FrameReplica* replica,
               std::vector<Samples>& rows);

    /// Only impulses and the IQ image, in the latest call.
    const Disturbances& found() const { return d_found; }

private:
    void remove_tones(std::span<Sample> rest);
    void remove_leakage(const FrameLayout& layout, const FrameReplica* replica, int antenna,
                        float power);
    void remove_impulses(const FrameLayout& layout, const FrameReplica* replica, int antenna);
    float energy_in_band(std::span<const Sample> symbol); ///< under `d_weights`
    void measure_floor(int symbols);

    FormatPointer d_format;
    FrameDemodulator d_demodulator;
    Blanker d_blanker;
    LineFinder d_lines;
    LeakageRemover d_leakage;
    ImpulseFinder d_impulses;
    Disturbances d_found;
    Samples d_rest;    ///< of one antenna's samples
    Samples d_copy;    ///< of those
    Samples d_spectra; ///< [symbol][bin]
    std::vector<float> d_floor, d_weights, d_values;
};

} // namespace gr::kofdm
