#include "transmitter/transmitter.h"

#include "formats/formats.h"
#include "numeric/require.h"
#include "numeric/sample_kernels.h"

#include <algorithm>

namespace gr::kofdm {

Header header_of(const FrameFormat& format, const Packet& packet, std::uint64_t count)
{
    std::vector<std::size_t> sizes(packet.payloads.size());
    std::transform(packet.payloads.begin(), packet.payloads.end(), sizes.begin(),
                   [](const Bytes& payload) { return payload.size(); });
    Header header = format.make_shared_header(packet.mcs, sizes, count);
    header.scrambler_seed = packet.scrambler_seed;
    return header;
}

void check_aggregate(const FrameFormat& format, int aggregate)
{
    constexpr int acknowledged_together = 64;
    require_range("aggregate", aggregate, 1, acknowledged_together);
    require(aggregate == 1 || format.any_body(), "aggregate needs the format wifi");
}

Packet take_packet(const FrameFormat& format, std::deque<Packet>& queue, int aggregate)
{
    Packet packet = std::move(queue.front());
    queue.pop_front();
    const auto may_join = [&packet](const Packet& next) {
        return next.mcs == packet.mcs && !next.time &&
               (!next.scrambler_seed || next.scrambler_seed == packet.scrambler_seed);
    };
    for (; count_of(packet.payloads) < aggregate && !queue.empty() && may_join(queue.front());
         queue.pop_front()) {
        packet.payloads.push_back(queue.front().payloads[0]);
        try {
            header_of(format, packet);
        } catch (const std::invalid_argument&) { // The frame is full.
            packet.payloads.pop_back();
            break;
        }
    }
    return packet;
}

Transmitter::Transmitter(const LinkConfig& link)
{
    for (int user = 0; user < std::max(count_of(link.bands), 1); ++user) {
        d_users.push_back({make_format(link, user)});
    }
}

// NOLINTNEXTLINE(misc-no-recursion): a body has no body
std::vector<Samples> FrameSynthesizer::build(const FormatPointer& format, const Header& header,
                                             std::span<const Bytes> payloads)
{
    auto& [encoder, modulator] = d_builders.try_emplace(format, format).first->second;
    const FrameLayout layout = format->layout(header);
    const FormatPointer body = format->body(header.mcs);
    const Bytes payload = body ? Bytes{} : format->join(header, payloads);
    const auto rows = spread_over_antennas(
        *format, layout,
        insert_pilots(*format, layout,
                      encoder.encode(layout, count_of(layout.fields), header, payload)));
    std::vector<Samples> frames =
        body ? build(body, header, payloads) : std::vector<Samples>(rows.size());
    const Samples gap = format->gap_symbol(header);
    for (int antenna = 0; antenna < count_of(frames); ++antenna) {
        Samples& frame = frames[antenna];
        if (body) { // Its antennas share the one stream of the fields before it.
            Samples whole =
                modulator.modulate(layout, rows[0], 0, antenna * layout.last().cyclic_shift);
            derotate(whole, 0, 1 / std::sqrt(frames.size()), 0, whole.data());
            std::copy(frame.begin(), frame.end(), whole.begin() + layout.last().first_sample);
            frame = std::move(whole);
            continue;
        }
        frame = modulator.modulate(layout, rows[antenna], antenna);
        if (!gap.empty()) {
            modulator.fill_gap(layout, gap, antenna, frame);
        }
    }
    return frames;
}

std::vector<Samples> Transmitter::transmit(std::span<const Packet> packets)
{
    std::vector<Samples> frames;
    for (const auto& packet : packets) {
        User& user = d_users[packet.user];
        const auto own = d_synthesizer.build(
            user.format, header_of(*user.format, packet, user.frames++), packet.payloads);
        frames.resize(own.size());
        for (std::size_t antenna = 0; antenna < own.size(); ++antenna) {
            Samples& sum = frames[antenna];
            sum.resize(std::max(sum.size(), own[antenna].size()));
            std::transform(own[antenna].begin(), own[antenna].end(), sum.begin(), sum.begin(),
                           std::plus{});
        }
    }
    for (auto& frame : frames) {
        limit_peaks(format(0), frame);
    }
    return frames;
}

} // namespace gr::kofdm
