#pragma once

#include "numeric/timestamp.h"
#include "transmitter/frame_builder.h"

#include <deque>
#include <map>

namespace gr::kofdm {

struct Packet {
    int user = 0;
    Mcs mcs;
    std::vector<Bytes> payloads;   ///< one, unless the frame is an aggregate
    std::optional<Timestamp> time; ///< at which a radio should send it
    std::optional<int> scrambler_seed{};
};

/// Refuses payloads that the format cannot send in one frame.
Header header_of(const FrameFormat& format, const Packet& packet, std::uint64_t count = 0);

void check_aggregate(const FrameFormat& format, int aggregate);

/// The oldest, with as many of the next as may share its frame, up to `aggregate` in all.
Packet take_packet(const FrameFormat& format, std::deque<Packet>& queue, int aggregate);

/// Makes each antenna's samples of one frame, in any format.
class FrameSynthesizer {
public:
    std::vector<Samples> build(const FormatPointer& format, const Header& header,
                               std::span<const Bytes> payloads);

private:
    struct Builder {
        explicit Builder(const FormatPointer& format) : encoder(format), modulator(format) {}
        FrameEncoder encoder;
        FrameModulator modulator;
    };

    Builder& builder_of(const FormatPointer& format);
    std::vector<Samples> rows_of(const FormatPointer& format, const FrameLayout& layout,
                                 const Header& header, const Bytes& payload);
    /// A whole frame, or its body.
    std::vector<Samples> build_payload(const FormatPointer& format, const Header& header,
                                       std::span<const Bytes> payloads);
    void add_opening(const FormatPointer& format, const Header& header,
                     std::vector<Samples>& bodies);

    std::map<FormatPointer, Builder> d_builders;
};

/// Turns packets into one frame of samples for each antenna.
class Transmitter {
public:
    explicit Transmitter(const LinkConfig& link);

    const FrameFormat& format(int user) const { return *d_users[user].format; }

    /// The packets, of different users, begin together; the frame is as long as the longest. It has
    /// as many antennas as its MCS needs.
    std::vector<Samples> transmit(std::span<const Packet> packets);

private:
    struct User {
        FormatPointer format;
        std::uint64_t frames = 0;
    };

    std::vector<User> d_users;
    FrameSynthesizer d_synthesizer;
};

} // namespace gr::kofdm
