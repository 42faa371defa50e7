#pragma once

#include "modem/space_time_code.h"

#include <algorithm>
#include <bit>

namespace gr::kofdm {

/// Known symbol padding (KSP): a chirp that takes the place of the cyclic prefix.
struct KspGuard {
    Samples samples;            ///< for subcarriers of unit amplitude; empty with a cyclic prefix
    double first_frequency = 0; ///< cycles a sample
    double sweep = 0;           ///< its change with each sample

    double frequency(double sample) const { return first_frequency + sweep * sample; }
};

/// The dimensions of one user's OFDM symbols.
///
/// A `subcarrier` is a place in the user's band, from 0 up; `band()[subcarrier]` is its FFT index,
/// with 0 at the centre. A step is one space-time codeword on each subcarrier, which for one
/// transmit antenna is one OFDM symbol.
///
/// A single carrier sends the codewords of a step one after another. They stand in for the
/// subcarriers, and `fft_size` counts the samples that they take for each slot.
class Numerology {
public:
    Numerology(const LinkConfig& link, int user);

    double sample_rate() const { return d_sample_rate; }
    int fft_size() const { return d_fft_size; }
    int guard_samples() const { return d_guard_samples; }
    std::span<const int> band() const { return d_band; }
    int subcarriers() const { return count_of(d_band); }
    const SpaceTimeCode& code() const { return d_code; }
    const KspGuard& ksp_guard() const { return d_ksp_guard; }
    bool is_single_carrier() const { return d_is_single_carrier; }

    /// 802.11 at 40 MHz multiplies the subcarriers above the centre by j, to lower its peaks.
    bool turns_upper_half() const { return d_turns_upper_half; }

    /// The subcarriers that the training does not show, so that their neighbours must. They rise.
    std::span<const int> training_gaps() const { return d_training_gaps; }

    /// One of many that a stream may hold. A receiver prepares for it only when it comes.
    bool is_occasional() const { return d_is_occasional; }

    /// Of the outermost subcarrier, in cycles a sample.
    double highest_frequency() const
    {
        return 1.0 * std::max(-d_band.front(), d_band.back()) / d_fft_size;
    }

    int symbol_samples() const { return d_fft_size + d_guard_samples; }
    int step_samples() const { return symbol_samples() * d_code.slots(); }

    /// Of a subcarrier as it is sent, under a unitary FFT.
    float amplitude() const { return d_amplitude; }

    /// The delays that a receiver models, in samples: the guard's, up to the 128 that keep a
    /// state within `max_rank`.
    int longest_echo() const { return std::min(d_guard_samples, 128); }

    /// The step of the grid on which delay spans lie: about 16 of them fill the guard.
    int delay_unit() const
    {
        return static_cast<int>(
            std::bit_ceil(static_cast<unsigned>(divide_up(longest_echo(), 16))));
    }

protected:
    SpaceTimeCode d_code;
    KspGuard d_ksp_guard;
    bool d_is_single_carrier = false;
    bool d_turns_upper_half = false;
    bool d_is_occasional = false;
    std::vector<int> d_training_gaps;

private:
    double d_sample_rate;
    int d_fft_size;
    int d_guard_samples;
    std::vector<int> d_band;
    float d_amplitude;
};

} // namespace gr::kofdm
