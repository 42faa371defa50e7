#include "simulation/colliding_sender.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {

CollidingSender::CollidingSender(int antennas, const std::mt19937_64& generator)
    : d_antennas(antennas), d_generator(generator)
{
}

void CollidingSender::set_frame(const Samples& samples, int taps)
{
    // Zeros do not count, so that a gap after the frame leaves its level as it is.
    double energy = 0, count = 0;
    for (const Sample value : samples) {
        energy += std::norm(Complex(value));
        count += value == Sample{} ? 0 : 1;
    }
    const double scale = std::sqrt(count / energy);
    Samples frame(samples.size());
    std::ranges::transform(samples, frame.begin(),
                           [&](Sample value) { return Sample(scale * Complex(value)); });
    d_taps = RandomTaps(frame, taps);
    d_frame = std::make_shared<const Samples>(std::move(frame));
}

void CollidingSender::send(std::int64_t delay)
{
    d_arrivals.push_back(
        {.frame = d_frame, .taps = d_taps.draw(d_antennas, d_generator), .position = -delay});
}

Sample CollidingSender::Arrival::heard(int antenna, int sample) const
{
    const int last = std::min(sample, count_of(taps[antenna]) - 1);
    Sample sum;
    for (int delay = std::max(0, sample + 1 - count_of(*frame)); delay <= last; ++delay) {
        sum += taps[antenna][delay] * (*frame)[sample - delay];
    }
    return sum;
}

void CollidingSender::add(std::vector<Samples>& antennas, float amplitude, double cfo)
{
    const std::int64_t count = count_of(antennas[0]);
    for (Arrival& arrival : d_arrivals) {
        const std::int64_t end = std::min(count, arrival.length() - arrival.position);
        for (auto n = std::max<std::int64_t>(0, -arrival.position); n < end; ++n) {
            const Sample carrier =
                std::polar(amplitude, static_cast<float>(two_pi * arrival.phase));
            for (int antenna = 0; antenna < d_antennas; ++antenna) {
                antennas[antenna][n] +=
                    carrier * arrival.heard(antenna, static_cast<int>(arrival.position + n));
            }
            arrival.phase += cfo;
            arrival.phase -= std::trunc(arrival.phase);
        }
        arrival.position += count;
    }
    std::erase_if(d_arrivals, [](const Arrival& each) { return each.position >= each.length(); });
}

} // namespace gr::kofdm
