// The tags, metadata and PDUs that the blocks exchange. The reference lists every key.
#pragma once

#include "stream/outputs.h"

#include <gnuradio/kofdm/statistics.h>
#include <pmt/pmt.h>

namespace gr::kofdm {

const pmt::pmt_t& length_key();
const pmt::pmt_t& frame_key();
const pmt::pmt_t& time_key();

/// Whole seconds and their fraction, as UHD has them. Any other value gives no time.
pmt::pmt_t time_tuple(Timestamp time);
std::optional<Timestamp> time_of(const pmt::pmt_t& tuple);

/// The value of a frame's tag, and the reverse, which refuses what no synchroniser would write.
pmt::pmt_t frame_tag(const Frame& frame);
Frame frame_of(const pmt::pmt_t& tag, const FrameFormat& format);

pmt::pmt_t with_report(pmt::pmt_t dictionary, const FrameReport& report);
FrameReport report_of(const pmt::pmt_t& dictionary);

pmt::pmt_t statistics_message(const Statistics& statistics);

pmt::pmt_t make_pdu(const Metadata& metadata, const Bytes& payload);
pmt::pmt_t make_pdu(const Metadata& metadata, const Samples& values);

/// Refuses a message that is not a PDU of bytes.
std::span<const std::uint8_t> payload_of(const pmt::pmt_t& message);

} // namespace gr::kofdm
