#pragma once

#include "sync/ofdm_acquirer.h"
#include "sync/repeat_detector.h"

namespace gr::kofdm {

/// For the one or two sync words of `digital.ofdm_tx`, of which the first has equal halves.
class SyncWordAcquirer final : public OfdmAcquirer {
public:
    SyncWordAcquirer(const Numerology& numerology, const Preamble& preamble, int antennas);

    Repetition repetition() const override { return d_repetition; }
    std::optional<Guess> detect(std::span<const PeriodSums> sums, Place place) override;
    std::vector<double> cfo_candidates(const Antennas& samples, double guess) override;
    std::optional<Result> acquire(const Antennas& samples, double cfo) override;

private:
    int middle() const { return d_numerology.guard_samples() / 2; } ///< of the delays that fit
    int bounded(int origin) const;

    std::vector<int> likely_aliases(const Antennas& samples, double guess, Result& trial);
    void demodulate(int origin);
    void estimate_channel();
    int profile_channel();
    void refine_cfo(const Antennas& samples, int origin, Acquisition& acquisition) const;
    float remove_channel();
    void refine_dc(int origin, Result& result);
    void add_long_echoes(Acquisition& acquisition, float noise);
    int fit(int origin, Result& result);

    Repetition d_repetition;
    RepeatDetector d_detector;
    double d_threshold;
    Fft<true> d_forward;
    Fft<false> d_backward;

    Samples d_words;            ///< [word][subcarrier]
    std::vector<int> d_trained; ///< the subcarriers that some word has
    Samples d_weights;          ///< [word][trained subcarrier], of least squares
    float d_noise_gain = 0;     ///< of those, at the mean subcarrier
    float d_half_sign = 1;      ///< between the first word's halves
    Samples d_subcarriers;      ///< [antenna][word][subcarrier]
};

} // namespace gr::kofdm
