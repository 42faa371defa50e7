#pragma once

#include "sync/ofdm_acquirer.h"
#include "sync/stf_detector.h"

namespace gr::kofdm {

/// For a short training field (STF) and a long one (LTF), as the native frame and 802.11 have them.
class LtfAcquirer final : public OfdmAcquirer {
public:
    LtfAcquirer(const Numerology& numerology, const Preamble& preamble, int antennas);

    Repetition repetition() const override
    {
        return {d_period, d_period, StfDetector::window * d_period};
    }
    std::optional<Guess> detect(std::span<const PeriodSums> sums, Place place) override;
    std::vector<double> cfo_candidates(const Antennas& samples, double guess) override;
    double own_cfo(const Sample* samples, double guess) const override;
    std::optional<Result> acquire(const Antennas& samples, double cfo) override;

private:
    float ltf_sign(int subcarrier) const
    {
        return std::copysign(1.0F, d_preamble.values[subcarrier].real());
    }
    void ignore_weak_dc(int start, Result& result) const;
    int earliest_delay() const { return -5 * d_period; } ///< of `d_profile`
    int find_paths();
    void refine_cfo(int origin, Acquisition& acquisition) const;
    void estimate_channel(int origin, Result& result);
    void fit_odd_span(int& origin, Result& result);
    void judge_span(Result& result);
    float estimate_noise() const;
    DelaySpans::Explanation narrowed(DelaySpan widest, float power);

    int d_period; ///< of the STF: a quarter of a symbol
    double d_idle_threshold;
    StfDetector d_detector;
    Fft<true> d_forward;
    Fft<false> d_backward;
    Samples d_matched_filter;
    Samples d_first, d_second;
    float d_total = 0; ///< the power of `d_estimate`
    /// Of the band. A narrow burst has few values that could disagree with a channel.
    float d_filled_share = 1;
    float d_difference = 0; ///< the noise that the two symbols' difference shows
};

} // namespace gr::kofdm
