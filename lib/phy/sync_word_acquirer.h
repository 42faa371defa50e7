#pragma once

#include "dsp/repeat_detector.h"
#include "phy/acquirer.h"

namespace gr::kofdm::phy {

/// For the one or two sync words of `digital.ofdm_tx`, of which the first has equal halves.
class SyncWordAcquirer final : public Acquirer {
public:
    SyncWordAcquirer(const FormatPointer& format, int antennas);

    Repetition repetition() const override { return d_repetition; }
    std::optional<Guess> detect(const dsp::PeriodSums& sums, Place place) override;
    std::vector<double> frequencies(const Antennas& samples, double guess) override;
    std::optional<Result> acquire(const Antennas& samples, double frequency) override;

private:
    int middle() const { return d_format->guard_samples() / 2; } ///< of the delays that fit
    int bounded(int origin) const;

    void demodulate(int origin);
    void estimate_channel();
    int profile_channel();
    double residual_frequency(const Antennas& samples, int origin, double frequency) const;
    float remove_channel();
    void refine_dc(int origin, Result& result);
    double fit(int origin, Acquisition& acquisition);

    Repetition d_repetition;
    dsp::RepeatDetector d_detector;
    double d_threshold;
    dsp::Transform<false> d_backward;

    Samples d_words;            ///< [word][tone]
    std::vector<int> d_trained; ///< the tones that some word has
    Samples d_weights;          ///< [word][trained tone], of least squares
    float d_noise_gain = 0;     ///< of those, at the mean tone
    float d_half_sign = 1;      ///< between the first word's halves
    Samples d_tones;            ///< [antenna][word][tone]
};

} // namespace gr::kofdm::phy
