#pragma once

#include "modem/numerology.h"
#include "numeric/fft.h"
#include "sync/acquirer.h"
#include "sync/stf_detector.h"

namespace gr::kofdm {

/// For the preamble of a single carrier: a short training field (STF) of ten periods, then a sync
/// word. The STF's spectrum gives the CFO and the timing within a period; the sync word says which
/// period it is.
class FlatAcquirer final : public Acquirer {
public:
    static constexpr int period_symbols = 16;
    static constexpr int periods = 10;

    /// `preamble` has each transmit antenna's symbols. They are orthogonal in each period of the
    /// STF, and in each codeword after it.
    FlatAcquirer(const Numerology& numerology, std::vector<Samples> preamble, int antennas);

    Repetition repetition() const override;
    std::optional<Guess> detect(std::span<const PeriodSums> sums, Place place) override;
    std::vector<double> cfo_candidates(const Antennas& samples, double guess) override;
    std::optional<Result> acquire(const Antennas& samples, double cfo) override;

private:
    struct Match {
        float height;
        double delay; ///< of a period's first symbol, in samples within the period
    };

    /// Of the symbols, less their least-squares fit by a channel that holds still for a while.
    struct Fit {
        float explained = 0; ///< energy
        float left = 0;
        int dimensions = 0;
        int symbols = 0;
        Sample turn; ///< the product of each period's channel with the one before
    };

    void measure_levels(const Antennas& samples, Result& result) const;
    void correct(const Antennas& samples, const Result& result);
    void fold_periods();
    Match match_period(int shift);
    int find_sync_word(double delay);
    Fit subtract_fit(std::span<Sample> symbols, int first) const;
    void measure_channel(double first_middle, Result& result);

    std::vector<Samples> d_preamble;
    int d_antennas;
    int d_chunk; ///< symbols of the sync word in which the channel holds still
    double d_idle_threshold;
    StfDetector d_detector;
    Fft<true> d_forward;
    Fft<false> d_backward;
    std::vector<Samples> d_period_spectra;                  ///< of each transmit antenna
    std::vector<Samples> d_corrected, d_spectra, d_symbols; ///< of each receive antenna
    Samples d_scratch;
};

} // namespace gr::kofdm
