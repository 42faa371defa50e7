#pragma once

#include "link/frame_builder.h"
#include "link/timestamp.h"

#include <deque>

namespace gr::kofdm {

struct Packet {
    int user = 0;
    Mcs mcs;
    Bytes payload;
    std::optional<Timestamp> time; ///< at which a radio should send it
};

/// Turns packets into one frame of samples for each antenna.
class Transmitter {
public:
    explicit Transmitter(const LinkConfig& link);

    const FrameFormat& format(int user) const { return *d_users[user].format; }

    /// The packets, of different users, begin together; the frame is as long as the longest.
    std::vector<Samples> transmit(std::span<const Packet> packets);

private:
    struct User {
        explicit User(const FormatPointer& user_format)
            : format(user_format), encoder(user_format), modulator(user_format)
        {
        }

        FormatPointer format;
        FrameEncoder encoder;
        FrameModulator modulator;
        std::uint64_t frames = 0;
    };
    std::deque<User> d_users;
};

} // namespace gr::kofdm
