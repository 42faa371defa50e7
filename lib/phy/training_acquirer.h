#pragma once

#include "dsp/preamble_detector.h"
#include "phy/acquirer.h"

namespace gr::kofdm::phy {

/// For a short and a long training, as the native frame and 802.11 have them.
class TrainingAcquirer final : public Acquirer {
public:
    TrainingAcquirer(const FormatPointer& format, int antennas);

    Repetition repetition() const override
    {
        return {d_period, d_period, dsp::PreambleDetector::window * d_period};
    }
    std::optional<Guess> detect(const dsp::PeriodSums& sums, Place place) override;
    std::vector<double> frequencies(const Antennas& samples, double guess) override;
    std::optional<Result> acquire(const Antennas& samples, double frequency) override;

private:
    void ignore_doubtful_dc(int start, Result& result) const;
    int earliest_delay() const { return -5 * d_period; } ///< of `d_profile`
    int find_paths();
    double residual_frequency(int origin) const;
    void estimate_channel(int origin, Acquisition& acquisition);
    double fit(Acquisition& acquisition);

    int d_period; ///< of the short training: a quarter of a symbol
    double d_idle_threshold;
    dsp::PreambleDetector d_detector;
    dsp::Transform<true> d_forward;
    dsp::Transform<false> d_backward;
    Samples d_matched_filter;
    Samples d_first, d_second;
};

} // namespace gr::kofdm::phy
