#pragma once

#include "interference/blanker.h"
#include "sync/acquirer.h"

#include <functional>
#include <memory>

namespace gr::kofdm {

/// Reads the preamble at a detector's guess. Outliers are blanked, and antennas that differ in
/// noise, timing or CFO are measured one by one, then weighted and aligned.
class PreambleReader {
public:
    /// In samples, by which one antenna may be later than another.
    static constexpr int longest_skew = 128;

    /// Takes a reading, whose origin is counted from the guess. True ends the search for others.
    using Taker = std::function<bool(Acquirer::Result& reading)>;

    /// `single` is for one antenna, and null if `joint` is for one too.
    PreambleReader(const Numerology& numerology, std::unique_ptr<Acquirer> joint,
                   std::unique_ptr<Acquirer> single);

    Acquirer& acquirer() { return *d_joint; }

    /// The most samples that `read` needs before a guess.
    int reach_back() const { return d_joint->reach_back() + d_skew + 3 * d_fft_size; }

    /// And after it, beyond what the acquirer needs.
    int further_reach() const
    {
        return d_single ? std::max(d_skew, longest_skew) + d_fft_size / 2 : 0;
    }

    /// Offers `take` one reading after another, the likeliest first. `available` samples have come
    /// from the guess on. If that is too few, it returns how many it needs, and else 0.
    int read(const Antennas& samples, double cfo, int available, const Taker& take);

private:
    bool offer(Acquirer& acquirer, Antennas samples, double cfo, const Taker& take);
    /// Two CFOs that differ by less are both within reach of one acquisition.
    bool are_apart(double cfo, double other) const
    {
        return std::abs(cfo - other) * d_fft_size > 0.25;
    }
    bool blank(const Acquirer& acquirer, Antennas& samples);
    std::optional<Acquirer::Result> best_alone(const Sample* samples, int offset, double cfo);
    using Readings = std::vector<std::pair<int, Acquirer::Result>>; ///< each with its antenna
    Readings read_each(const Antennas& samples, double cfo);
    bool read_apart(const Antennas& samples, double cfo, double bar, const Taker& take);
    bool read_aligned(const Antennas& samples, const Acquirer::Result& lead, int first,
                      const Taker& take);

    int d_fft_size;
    int d_guard;
    int d_skew; ///< how far from the guess other antennas are searched; 0 with one antenna
    std::unique_ptr<Acquirer> d_joint, d_single;
    Blanker d_blanker;
    std::vector<Samples> d_blanked, d_aligned;
};

} // namespace gr::kofdm
