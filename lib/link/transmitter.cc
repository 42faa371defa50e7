#include "link/transmitter.h"

#include "formats/formats.h"

#include <algorithm>

namespace gr::kofdm {

Transmitter::Transmitter(const LinkConfig& link)
{
    d_users.emplace_back(make_format(link, 0));
    for (int user = 1; user < count_of(link.bands); ++user) {
        d_users.emplace_back(make_format(link, user));
    }
}

std::vector<Samples> Transmitter::transmit(std::span<const Packet> packets)
{
    std::vector<Samples> frames(format(0).code().antennas());
    for (const auto& packet : packets) {
        User& user = d_users[packet.user];
        const FrameFormat& format = *user.format;
        const Header header = format.make_header(packet.mcs, packet.payload.size(), user.frames++);
        const FrameLayout layout = format.layout(header);
        const Samples rows = insert_pilots(
            format, layout,
            user.encoder.encode(layout, count_of(layout.fields), header, packet.payload));
        const auto antenna_rows = format.code().encode(rows, format.subcarriers());
        for (int antenna = 0; antenna < count_of(frames); ++antenna) {
            const Samples own = user.modulator.modulate(layout, antenna_rows[antenna], antenna);
            Samples& sum = frames[antenna];
            sum.resize(std::max(sum.size(), own.size()));
            std::transform(own.begin(), own.end(), sum.begin(), sum.begin(), std::plus{});
        }
    }
    for (auto& frame : frames) {
        limit_peaks(format(0), frame);
    }
    return frames;
}

} // namespace gr::kofdm
