#pragma once

#include "numeric/types.h"
#include "simulation/random_taps.h"

#include <memory>
#include <random>

namespace gr::kofdm {

/// Another transmitter, which repeats one frame through fresh taps.
class CollidingSender {
public:
    CollidingSender(int antennas, const std::mt19937_64& generator);

    /// For the frames from now on. `samples` are finite and not all zero.
    void set_frame(const Samples& samples, int taps);

    /// The frame arrives after `delay` samples, whatever else is pending or under way.
    void send(std::int64_t delay);

    /// Drops the frames that are pending or under way.
    void stop() { d_arrivals.clear(); }

    /// `amplitude` is the root mean square of the frame's non-zero samples. `cfo` is in cycles a
    /// sample.
    void add(std::vector<Samples>& antennas, float amplitude, double cfo);

private:
    struct Arrival {
        std::shared_ptr<const Samples> frame;
        std::vector<Samples> taps; ///< [antenna][delay]
        std::int64_t position;     ///< of the next sample in the frame; negative while pending
        double phase = 0;          ///< turns

        int length() const { return count_of(*frame) + count_of(taps[0]) - 1; }
        Sample heard(int antenna, int sample) const;
    };

    int d_antennas;
    std::mt19937_64 d_generator;
    std::shared_ptr<const Samples> d_frame;
    RandomTaps d_taps{{}, 0};
    std::vector<Arrival> d_arrivals;
};

} // namespace gr::kofdm
