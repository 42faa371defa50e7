#pragma once

#include "numeric/autocorrelation.h"
#include "sync/acquisition.h"

#include <optional>

namespace gr::kofdm {

/// Each antenna's samples, placed so that index 0 is one and the same moment.
using Antennas = std::vector<const Sample*>;

/// Finds one kind of preamble and measures it: timing, DC, CFO, noise, and the span of
/// the channel's paths. All antennas share one timing, and a CFO within half a subcarrier.
class Acquirer {
public:
    /// In samples: `detect` takes sums over `period` of the products of values `lag` apart, and
    /// looks at the latest `window`.
    struct Repetition {
        int period, lag, window;
    };

    /// Where that window begins: in a preamble that was found, in its frame, or in neither.
    enum class Place { preamble, frame, open };

    struct Guess {
        std::int64_t start;
        double cfo; ///< cycles a sample
    };

    struct Result {
        Acquisition acquisition; ///< its `origin` is counted from the guess
        Samples dc;              ///< of each antenna
        double significance = 0;
        bool is_even = true; ///< the antennas have about the same noise
    };

    Acquirer(const Acquirer&) = delete;
    Acquirer& operator=(const Acquirer&) = delete;
    virtual ~Acquirer() = default;

    virtual Repetition repetition() const = 0;
    virtual std::optional<Guess> detect(std::span<const PeriodSums> sums, Place place) = 0;

    /// The samples that the next three read before and after a guess, which is their index 0.
    int reach_back() const { return d_reach_back; }
    int reach_ahead() const { return d_reach_ahead; }

    /// In place of the detector's `guess`: what one antenna shows alone, as its radio may differ.
    virtual double own_cfo(const Sample* /*samples*/, double guess) const { return guess; }

    /// The CFOs that are worth a try, the likeliest first.
    virtual std::vector<double> cfo_candidates(const Antennas& samples, double guess) = 0;
    virtual std::optional<Result> acquire(const Antennas& samples, double cfo) = 0;

protected:
    Acquirer(int reach_back, int reach_ahead) : d_reach_back(reach_back), d_reach_ahead(reach_ahead)
    {
    }

private:
    int d_reach_back;
    int d_reach_ahead;
};

} // namespace gr::kofdm
