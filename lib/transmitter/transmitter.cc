#include "transmitter/transmitter.h"

#include "formats/formats.h"
#include "numeric/half_bands.h"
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

FrameSynthesizer::Builder& FrameSynthesizer::builder_of(const FormatPointer& format)
{
    return d_builders.try_emplace(format, format).first->second;
}

std::vector<Samples> FrameSynthesizer::rows_of(const FormatPointer& format,
                                               const FrameLayout& layout, const Header& header,
                                               const Bytes& payload)
{
    const Samples data =
        builder_of(format).encoder.encode(layout, count_of(layout.fields), header, payload);
    return spread_over_antennas(*format, layout, insert_pilots(*format, layout, data));
}

std::vector<Samples> FrameSynthesizer::build(const FormatPointer& format, const Header& header,
                                             std::span<const Bytes> payloads)
{
    const FormatPointer half = header.mcs.is_wide ? nullptr : format->half();
    const FormatPointer& own = half ? half : format;
    const FormatPointer body = own->body(header);
    std::vector<Samples> frames = build_payload(body ? body : own, header, payloads);
    if (body) {
        add_opening(own, header, frames);
    }
    for (Samples& frame : half ? std::span(frames) : std::span<Samples>{}) {
        frame = into_half(frame, format->is_upper_primary());
    }
    return frames;
}

std::vector<Samples> FrameSynthesizer::build_payload(const FormatPointer& format,
                                                     const Header& header,
                                                     std::span<const Bytes> payloads)
{
    FrameModulator& modulator = builder_of(format).modulator;
    const FrameLayout layout = format->layout(header);
    std::vector<Samples> frames = rows_of(format, layout, header, format->join(header, payloads));
    const Samples gap = format->gap_symbol(header);
    for (int antenna = 0; antenna < count_of(frames); ++antenna) {
        frames[antenna] = modulator.modulate(layout, frames[antenna], antenna);
        if (!gap.empty()) {
            modulator.fill_gap(layout, gap, antenna, frames[antenna]);
        }
    }
    return frames;
}

/// The body's antennas share the one stream of the fields before it. Its last symbol goes on
/// through any extension.
void FrameSynthesizer::add_opening(const FormatPointer& format, const Header& header,
                                   std::vector<Samples>& bodies)
{
    const FormatPointer other = format->other_opening(header);
    const FormatPointer& opening = other ? other : format;
    const FrameLayout layout = format->layout(header);
    const Field& place = layout.last();
    const Samples rows = rows_of(opening, layout, header, {})[0];
    const int period = format->body(header)->fft_size();
    for (int antenna = 0; antenna < count_of(bodies); ++antenna) {
        Samples whole =
            builder_of(opening).modulator.modulate(layout, rows, 0, antenna * place.cyclic_shift);
        derotate(whole, 0, 1 / std::sqrt(bodies.size()), 0, whole.data());
        std::ranges::copy(bodies[antenna], whole.begin() + place.first_sample);
        for (int n = place.end_sample() - place.extension; n < place.end_sample(); ++n) {
            whole[n] = whole[n - period];
        }
        bodies[antenna] = std::move(whole);
    }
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
