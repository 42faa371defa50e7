#pragma once

#include "interference/lasting_disturbance.h"
#include "interference/tone_canceller.h"
#include "stream/found_frame.h"

#include <map>

namespace gr::kofdm {

/// The samples that a search holds: as they came, without their tones, and whitened. In white noise
/// all three are one copy.
class StreamBuffer {
public:
    /// It begins with `history` zeros. Tones are followed in blocks of `tone_block` samples.
    StreamBuffer(const FrameFormat& format, int antennas, int history, int tone_block);

    int antennas() const { return count_of(d_cleaned); }
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_end; }
    /// Up to here no sample will change any more, unless the filter does.
    std::int64_t settled() const;
    std::uint64_t not_finite() const { return d_not_finite; }

    void append(const AntennaRows& samples, int count);
    /// Lets `held` be read so far beyond its end, as zeros.
    void pad(int count);
    void discard_before(std::int64_t position);

    void forget_tones();
    /// In cycles a sample. One that several antennas hear comes several times.
    std::vector<double> tones() const;

    /// From `position` on, the samples are those of the input behind `filter`, or if that is null
    /// those without tones. It undoes switches at later places.
    void switch_filter(FilterPointer filter, std::int64_t position);
    std::int64_t switched_at() const { return d_filters.rbegin()->first; }
    const FilterPointer& filter_at(std::int64_t position) const;

    /// What the search works on.
    HeldSamples held() const
    {
        return {d_whitened.empty() ? d_cleaned : d_whitened, d_begin, d_end};
    }
    const Sample* input_at(int antenna, std::int64_t position) const;
    LastingDisturbance::Piece piece_at(std::int64_t position) const;

private:
    void take(int antenna, std::span<const Sample> samples);
    void whiten_from(std::int64_t first);
    void whiten(const FilterPointer& filter, std::int64_t first, std::int64_t last);

    std::deque<ToneCanceller> d_cancellers;
    std::vector<Samples> d_cleaned;
    std::vector<Samples> d_inputs; ///< each is empty while no held sample differs from the cleaned
    std::vector<std::int64_t> d_cleaned_until;
    std::vector<Samples> d_whitened; ///< empty while no held sample has been filtered
    std::map<std::int64_t, FilterPointer> d_filters; ///< by the place from which each holds
    std::int64_t d_begin;
    std::int64_t d_end = 0;
    std::uint64_t d_not_finite = 0;
};

} // namespace gr::kofdm
