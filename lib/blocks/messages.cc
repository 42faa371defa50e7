#include "blocks/messages.h"

#include "fec/crc.h"
#include "numeric/require.h"

#include <gnuradio/kofdm/link_config.h>

#include <algorithm>

namespace gr::kofdm {
namespace {

/// A new key goes to the front of the list, which spares `dict_add`'s search.
class Entries {
public:
    explicit Entries(pmt::pmt_t dictionary = pmt::make_dict()) : d_dictionary(std::move(dictionary))
    {
    }

    Entries& add(const char* key, const pmt::pmt_t& value)
    {
        d_dictionary = pmt::acons(pmt::mp(key), value, d_dictionary);
        return *this;
    }
    Entries& real(const char* key, double value) { return add(key, pmt::from_double(value)); }
    Entries& whole(const char* key, std::int64_t value) { return add(key, pmt::from_long(value)); }
    Entries& header(const Header& header)
    {
        return add("mcs", pmt::mp(name_of(header.mcs))).whole("sequence", header.sequence);
    }
    Entries& time(const std::optional<Timestamp>& time)
    {
        return time ? add("rx_time", time_tuple(*time)) : *this;
    }

    Entries& real_if(const char* key, std::optional<double> value)
    {
        return value ? real(key, *value) : *this;
    }

    pmt::pmt_t done() const { return d_dictionary; }

private:
    pmt::pmt_t d_dictionary;
};

/// In Python a tuple compares and goes into JSON, which a uniform vector's array does not.
template <typename Values, typename Convert>
pmt::pmt_t tuple_of(const Values& values, const Convert& convert)
{
    const auto items = pmt::make_vector(values.size(), pmt::PMT_NIL);
    for (std::size_t index = 0; const auto& value : values) {
        pmt::vector_set(items, index++, convert(value));
    }
    return pmt::to_tuple(items);
}

struct ToPmt {
    pmt::pmt_t operator()(bool value) const { return pmt::from_bool(value); }
    pmt::pmt_t operator()(std::int64_t value) const { return pmt::from_long(value); }
    pmt::pmt_t operator()(double value) const { return pmt::from_double(value); }
    pmt::pmt_t operator()(const std::string& value) const { return pmt::mp(value); }
    pmt::pmt_t operator()(Timestamp value) const { return time_tuple(value); }
    pmt::pmt_t operator()(const std::vector<double>& values) const
    {
        return tuple_of(values, pmt::from_double);
    }
    pmt::pmt_t operator()(const std::vector<int>& values) const
    {
        return tuple_of(values, pmt::from_long);
    }
    pmt::pmt_t operator()(const Shape& shape) const
    {
        return pmt::init_s32vector(shape.sizes.size(), shape.sizes);
    }
};

pmt::pmt_t dictionary_of(const Metadata& metadata)
{
    Entries entries;
    for (const auto& [key, value] : metadata) {
        entries.add(key, std::visit(ToPmt{}, value));
    }
    return entries.done();
}

pmt::pmt_t entry(const pmt::pmt_t& dictionary, const char* key)
{
    const auto value = pmt::is_dict(dictionary)
                           ? pmt::dict_ref(dictionary, pmt::mp(key), pmt::PMT_NIL)
                           : pmt::PMT_NIL;
    require(!pmt::is_null(value), "the frame has no kofdm_frame tag with '", key, "'");
    return value;
}

double number(const pmt::pmt_t& dictionary, const char* key, double lowest = -1e300,
              double highest = 1e300)
{
    const double value = pmt::to_double(entry(dictionary, key));
    require_range(key, value, lowest, highest);
    return value;
}

/// A tag without them has all antennas alike.
void read_weights(const pmt::pmt_t& tag, Acquisition& acquisition)
{
    const auto weights = pmt::dict_ref(tag, pmt::mp("antenna_weights"), pmt::PMT_NIL);
    if (pmt::is_null(weights)) {
        return;
    }
    require(pmt::is_tuple(weights) && pmt::length(weights) == max_antennas,
            "antenna_weights must be a tuple of ", max_antennas, " numbers");
    for (int antenna = 0; antenna < max_antennas; ++antenna) {
        acquisition.antennas[antenna].weight = pmt::to_double(pmt::tuple_ref(weights, antenna));
        require_range("an antenna's weight", acquisition.antennas[antenna].weight, 0, 1e300);
    }
}

} // namespace

const pmt::pmt_t& length_key()
{
    static const pmt::pmt_t key = pmt::mp("packet_len");
    return key;
}

const pmt::pmt_t& frame_key()
{
    static const pmt::pmt_t key = pmt::mp("kofdm_frame");
    return key;
}

const pmt::pmt_t& time_key()
{
    static const pmt::pmt_t key = pmt::mp("rx_time");
    return key;
}

pmt::pmt_t time_tuple(Timestamp time)
{
    return pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction));
}

std::optional<Timestamp> time_of(const pmt::pmt_t& tuple)
{
    if (!pmt::is_tuple(tuple) || pmt::length(tuple) != 2) {
        return std::nullopt;
    }
    const auto whole = pmt::tuple_ref(tuple, 0);
    const auto fraction = pmt::tuple_ref(tuple, 1);
    const bool is_whole =
        pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
    if (!(is_whole && pmt::to_uint64(whole) < 1ULL << 62U && pmt::is_real(fraction) &&
          pmt::to_double(fraction) >= 0 && pmt::to_double(fraction) < 1e15)) {
        return std::nullopt;
    }
    return Timestamp{static_cast<std::int64_t>(pmt::to_uint64(whole))} + pmt::to_double(fraction);
}

pmt::pmt_t frame_tag(const Frame& frame)
{
    const Acquisition& acquisition = frame.acquisition;
    std::vector<double> weights(max_antennas);
    std::transform(acquisition.antennas.begin(), acquisition.antennas.end(), weights.begin(),
                   [](const AntennaCalibration& calibration) { return calibration.weight; });
    return Entries()
        .add("antenna_weights", tuple_of(weights, pmt::from_double))
        .header(frame.header)
        .time(frame.time)
        .real_if("frequency_hz", frame.frequency_hz)
        .real("rate_ratio", acquisition.rate_ratio)
        .whole("length", frame.header.length)
        .whole("origin", acquisition.origin)
        .real("frequency", acquisition.cfo)
        .real("gain", acquisition.gain)
        .real("power", acquisition.power)
        .real("noise", acquisition.noise)
        .real("delay_spread", acquisition.delay_spread)
        .whole("first_delay", acquisition.span.first)
        .whole("last_delay", acquisition.span.last)
        .done();
}

Frame frame_of(const pmt::pmt_t& tag, const FrameFormat& format)
{
    const int reach = format.fft_size();
    const auto first = static_cast<int>(number(tag, "first_delay", -reach, reach));
    Acquisition acquisition;
    acquisition.origin = pmt::to_long(entry(tag, "origin"));
    acquisition.cfo = number(tag, "frequency", -1, 1);
    acquisition.gain = number(tag, "gain", 1e-300);
    acquisition.power = static_cast<float>(number(tag, "power", 1e-13, 1e13));
    acquisition.noise = static_cast<float>(number(tag, "noise", 1e-20, 1e13));
    acquisition.span = {first, static_cast<int>(number(tag, "last_delay", first, first + reach))};
    acquisition.delay_spread = static_cast<float>(number(tag, "delay_spread", 0, reach));
    read_weights(tag, acquisition);
    Frame frame{acquisition,
                {.mcs = parse_mcs(pmt::symbol_to_string(entry(tag, "mcs"))),
                 .length = static_cast<int>(
                     number(tag, "length", 1 + crc_bytes, max_payload_bytes + crc_bytes)),
                 .sequence = static_cast<int>(number(tag, "sequence", 0, 65535))},
                time_of(pmt::dict_ref(tag, time_key(), pmt::PMT_NIL))};
    if (pmt::dict_has_key(tag, pmt::mp("frequency_hz"))) {
        frame.frequency_hz = number(tag, "frequency_hz");
    }
    if (pmt::dict_has_key(tag, pmt::mp("rate_ratio"))) {
        frame.acquisition.rate_ratio = number(tag, "rate_ratio", 1e-30, 1e30);
    }
    format.check(frame.header.mcs);
    require(frame.header.mcs.amendment == Amendment::none, "the open chain has no mcs ",
            name_of(frame.header.mcs));
    frame.samples = format.layout(frame.header).samples();
    frame.standard = format.standard(frame.header.mcs);
    return frame;
}

pmt::pmt_t with_report(pmt::pmt_t dictionary, const FrameReport& report)
{
    return Entries(std::move(dictionary))
        .real("snr_db", report.snr_db)
        .real("cfo_hz", report.cfo_hz)
        .real("doppler_hz", report.doppler_hz)
        .whole("iterations", report.iterations)
        .done();
}

FrameReport report_of(const pmt::pmt_t& dictionary)
{
    return {number(dictionary, "snr_db"), number(dictionary, "cfo_hz"),
            number(dictionary, "doppler_hz"),
            static_cast<int>(number(dictionary, "iterations", 0, 1e6))};
}

pmt::pmt_t statistics_message(const Statistics& statistics)
{
    Entries entries;
    for (const auto& [key, count] : {std::pair{"samples", statistics.samples},
                                     {"not_finite", statistics.not_finite},
                                     {"overflows", statistics.overflows},
                                     {"preambles", statistics.preambles},
                                     {"bad_headers", statistics.bad_headers},
                                     {"incomplete", statistics.incomplete},
                                     {"bad_checksums", statistics.bad_checksums},
                                     {"frames", statistics.frames},
                                     {"transmissions", statistics.transmissions},
                                     {"errors", statistics.errors},
                                     {"hurried", statistics.hurried},
                                     {"dropped", statistics.dropped},
                                     {"backlog", statistics.backlog},
                                     {"rescued", statistics.rescued},
                                     {"impulses", statistics.impulses},
                                     {"bursts", statistics.bursts},
                                     {"long_echoes", statistics.long_echoes},
                                     {"ici", statistics.ici},
                                     {"iq_images", statistics.iq_images},
                                     {"jammed", statistics.jammed},
                                     {"phase_noise", statistics.phase_noise},
                                     {"collisions", statistics.collisions}}) {
        entries.add(key, pmt::from_uint64(count));
    }
    const auto kind_and_count = [](const auto& entry) {
        return pmt::make_tuple(pmt::mp(entry.first), pmt::from_uint64(entry.second));
    };
    return entries.real("load", statistics.load)
        .real("nulled_db", statistics.nulled_db)
        .real("linewidth_hz", statistics.linewidth_hz)
        .add("unread", tuple_of(statistics.unread, kind_and_count))
        .add("tones_hz", tuple_of(statistics.tones_hz, pmt::from_double))
        .add("antenna_delays", tuple_of(statistics.antenna_delays, pmt::from_long))
        .add("antenna_unused", tuple_of(statistics.antenna_unused, pmt::from_uint64))
        .done();
}

pmt::pmt_t make_pdu(const Metadata& metadata, const Bytes& payload)
{
    return pmt::cons(dictionary_of(metadata), pmt::init_u8vector(payload.size(), payload));
}

pmt::pmt_t make_pdu(const Metadata& metadata, const Samples& values)
{
    return pmt::cons(dictionary_of(metadata), pmt::init_c32vector(values.size(), values));
}

std::span<const std::uint8_t> payload_of(const pmt::pmt_t& message)
{
    require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
            "a message must be a PDU: a pair of metadata and a vector of bytes");
    std::size_t size = pmt::length(pmt::cdr(message));
    return {size > 0 ? pmt::u8vector_elements(pmt::cdr(message), size) : nullptr, size};
}

} // namespace gr::kofdm
