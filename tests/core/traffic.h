// Links and their traffic, for the tests of the core.
#pragma once

#include "fec/scrambler.h"
#include "simulation/fading.h"
#include "transmitter/transmitter.h"

#include <bit>
#include <random>

namespace gr::kofdm {

constexpr int antennas = 2;

inline CodeMatrices alamouti()
{
    const auto table = [](std::vector<Complex> values) {
        Table result(2, 2);
        result.values = std::move(values);
        return result;
    };
    return {{table({1, 0, 0, 1}), table({0, -1, 1, 0})},
            {table({1, 0, 0, -1}), table({0, 1, 1, 0})}};
}

inline LinkConfig link_of(Format format, Guard guard = Guard::cyclic, CodeMatrices code = {})
{
    LinkConfig link;
    link.format = format;
    link.guard = guard;
    link.code = std::move(code);
    link.bands.emplace_back();
    for (int fft_index = -26; fft_index <= 26; fft_index += fft_index == -1 ? 2 : 1) {
        link.bands[0].push_back(fft_index);
    }
    return link;
}

/// With one sync word, which misses every second subcarrier, and without pilots.
inline LinkConfig stock_link()
{
    LinkConfig link = link_of(Format::stock);
    link.stock = {{link.bands[0]},  {{}}, {{}}, {Samples(64)}, Modulation::qpsk,
                  Modulation::psk8, true};
    for (int fft_index = -25; fft_index <= 25; fft_index += 2) {
        link.stock.sync_words[0][32 + fft_index] = 1.4F * polarity(32 + fft_index);
    }
    return link;
}

struct Traffic {
    std::vector<Bytes> payloads;
    std::vector<Samples> heard{antennas};
};

/// Frames of several sizes over a moving channel, with arbitrary bits between some of them.
inline Traffic make_traffic(const LinkConfig& link, double snr_db, int frames)
{
    Transmitter transmitter(link);
    ChannelConfig config;
    config.paths = {
        {0, 1, 1, Spectrum::jakes}, {2, 1, 1, Spectrum::jakes}, {5, 0.5, 1, Spectrum::jakes}};
    config.doppler_hz = 1500;
    config.snr_db = snr_db;
    config.tx_antennas = transmitter.format(0).code().antennas();
    config.rx_antennas = antennas;
    Fading channel(config);
    std::mt19937 random(frames);
    Traffic traffic;
    for (int index = 0; index < frames; ++index) {
        Bytes& payload =
            traffic.payloads.emplace_back(index == 1 ? 1500 : 1 + random() % 400, index);
        const Mcs mcs = link.format == Format::stock
                            ? Mcs{link.stock.payload, CodeRate::uncoded}
                            : Mcs{static_cast<Modulation>(index % 3), CodeRate::half};
        const Packet packet{0, mcs, {payload}, {}};
        std::vector<Samples> heard(antennas);
        channel.redraw();
        channel.process(transmitter.transmit({&packet, 1}), heard, nullptr);
        for (int antenna = 0; antenna < antennas; ++antenna) {
            Samples& stream = traffic.heard[antenna];
            stream.insert(stream.end(), heard[antenna].begin(), heard[antenna].end());
            stream.resize(stream.size() + 30);
            for (int n = 0; n < (index % 4 == 0 ? 300 : 0); ++n) {
                stream.emplace_back(std::bit_cast<float>(static_cast<std::uint32_t>(random())), 0);
            }
        }
    }
    return traffic;
}

} // namespace gr::kofdm
