#pragma once

#include <algorithm>
#include <cstdint>
#include <ctime>
#include <utility>

namespace gr::kofdm {

/// Tells a live search when to shed: once it has no rest, and hardly keeps up with the sample rate.
class SearchLag {
public:
    explicit SearchLag(double sample_rate) : d_sample_rate(sample_rate) {}

    void set_sample_rate(double sample_rate) { d_sample_rate = sample_rate; }

    struct Moment {
        double wall = 0, thread = 0; ///< in seconds

        static Moment now() { return {seconds(CLOCK_MONOTONIC), seconds(CLOCK_THREAD_CPUTIME_ID)}; }
    };

    void add(int samples, Moment start, Moment end)
    {
        // A buffer rides out the moments in which the cores are away, so those count only as far
        // as other threads could always take them.
        const double spent = std::min((end.wall - start.wall) / busiest_share,
                                      (end.thread - start.thread) / least_core_share);
        // Whatever the rate was said to be, a search that waits for samples is catching up.
        const double rested = start.wall - std::exchange(d_rests_since, end.wall);
        d_samples = std::max(d_samples - rested * d_sample_rate, 0.0);
        d_samples = std::clamp(d_samples + spent * d_sample_rate - samples, 0.0, 4 * most_samples);
        d_searched += samples;
    }

    /// The first is a quarter of the way to the second.
    bool is_pressed() const { return 4 * d_samples > most_samples && d_searched > grace_samples; }
    bool is_behind() const { return d_samples > most_samples && d_searched > grace_samples; }

private:
    static double seconds(clockid_t clock)
    {
        timespec now{};
        clock_gettime(clock, &now);
        return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
    }

    static constexpr double busiest_share = 0.8;
    static constexpr double least_core_share = 0.3;
    static constexpr double most_samples = 1 << 17; ///< one of a HackRF's buffers

    /// A start is slow, and a recording that fits the live queue is to lose nothing.
    static constexpr std::int64_t grace_samples = 1 << 21;

    double d_sample_rate;
    double d_rests_since = 0;
    std::int64_t d_searched = 0;
    double d_samples = 0;
};

} // namespace gr::kofdm
