// What a receiver says of a frame, for blocks and arrays alike. The reference lists every key.
#pragma once

#include "receiver/reception.h"

#include <array>
#include <variant>

namespace gr::kofdm {

Metadata frame_metadata(const Frame& frame, const FrameReport& report);

/// With the keys that decoding adds.
Metadata decoded_metadata(const Frame& frame, const FrameReport& report, const Decoded& decoded,
                          double evm_db);

/// With the keys of a channel estimate that begins at `first_step`.
Metadata with_axes(Metadata metadata, const Frame& frame, const Samples& channel, int antennas,
                   const ChannelAxes& axes, int first_step);

enum class Port { channel, symbols, raw, out, bad, unread };
inline constexpr std::array port_names{"channel", "symbols", "raw", "out", "bad", "unread"};

struct Output {
    Port port;
    Metadata metadata;
    std::variant<Bytes, Samples> values;
};

/// In the order of the ports, so that a frame's details come before its payloads.
std::vector<Output> outputs_of(const Frame& frame, const Reception& reception);

} // namespace gr::kofdm
