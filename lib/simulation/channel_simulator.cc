#include "simulation/channel_simulator.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// `values` holds equally many for each flag.
void remove_lost(Samples& values, const std::vector<bool>& lost)
{
    const auto width = static_cast<std::ptrdiff_t>(lost.empty() ? 0 : values.size() / lost.size());
    auto kept = values.begin();
    for (std::ptrdiff_t item = 0; item < count_of(lost); ++item) {
        kept = lost[item] ? kept
                          : std::move(values.begin() + item * width,
                                      values.begin() + (item + 1) * width, kept);
    }
    values.erase(lost.empty() ? values.end() : kept, values.end());
}

} // namespace

ChannelSimulator::ChannelSimulator(const ChannelConfig& config)
    : d_fading(config), d_clocks(config.tx_antennas, ClockError(config.impairments.clock_ppm)),
      d_interference(config, d_clocks[0].latency(), latency()), d_front_end(config),
      d_antennas(config.rx_antennas), d_sent(config.tx_antennas)
{
}

void ChannelSimulator::redraw()
{
    d_fading.redraw();
    d_interference.restart();
    d_front_end.restart();
}

std::span<const Samples> ChannelSimulator::process(std::span<const void* const> antennas,
                                                   std::ptrdiff_t first, std::ptrdiff_t last,
                                                   bool with_gains)
{
    for (std::size_t antenna = 0; antenna < d_sent.size(); ++antenna) {
        const auto* samples = static_cast<const Sample*>(antennas[antenna]);
        d_clocks[antenna].process({samples + first, samples + last}, d_sent[antenna]);
    }
    if (count_of(d_heard) > d_antennas) {
        d_gains = std::move(d_heard.back());
    }
    d_heard.resize(d_antennas);
    d_interference.add_image(d_sent);
    d_interference.step_transmitter(d_sent);
    d_fading.process(d_sent, d_heard, with_gains ? &d_gains : nullptr);
    d_interference.process(d_heard);
    d_front_end.process(d_heard);
    if (with_gains) {
        d_heard.push_back(std::move(d_gains));
    }
    const auto lost = d_front_end.drops(count_of(d_heard[0]));
    for (Samples& values : d_heard) {
        remove_lost(values, lost);
    }
    return d_heard;
}

} // namespace gr::kofdm
