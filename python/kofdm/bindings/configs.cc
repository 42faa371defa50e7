#include "bindings.h"

#include "estimation/prior_model.h"
#include "estimation/user_estimator.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/formats.h"
#include "modem/pulse.h"
#include "numeric/interleaved.h"
#include "numeric/matrix.h"
#include "numeric/require.h"
#include "numeric/table_algebra.h"
#include "receiver/field_decoder.h"
#include "stream/frame_pool.h"

#include <gnuradio/kofdm/channel_config.h>
#include <gnuradio/kofdm/statistics.h>

namespace gr::kofdm {
namespace {

int frame_samples(const LinkConfig& link, int user, const std::string& mcs, std::size_t bytes)
{
    const auto format = make_format(link, user);
    return format->layout(format->make_header(parse_mcs(mcs), bytes, 0)).samples();
}

int row_size(const LinkConfig& link, int user, bool with_prefix)
{
    return make_ofdm_format(link, user)->row_size(with_prefix);
}

/// The part of a frame that holds its payload: all of it, or its body.
std::tuple<FormatPointer, Header, int> payload_part(const LinkConfig& link, const std::string& mcs,
                                                    std::size_t bytes, int sequence)
{
    const auto format = make_format(link, 0);
    const Header header = format->make_header(parse_mcs(mcs), bytes, sequence);
    require(!format->half() || header.mcs.is_wide, "a frame of 20 MHz needs the profile wifi here");
    const auto body = format->body(header);
    return {body ? body : format, header, body ? format->layout(header).last().first_sample : 0};
}

/// Of the payload's OFDM symbols. This and the next three serve the baseline that knows the
/// channel.
std::vector<int> symbol_starts(const LinkConfig& link, const std::string& mcs, std::size_t bytes)
{
    const auto [format, header, first_sample] = payload_part(link, mcs, bytes, 0);
    const FrameLayout layout = format->layout(header);
    const int slots = format->code().slots();
    std::vector<int> starts;
    for (int symbol = layout.last().first_step * slots; symbol < layout.steps() * slots; ++symbol) {
        starts.push_back(first_sample + layout.symbol_start(symbol));
    }
    return starts;
}

/// Its subcarriers, and which of its steps are midambles, counted from its first.
py::dict payload_shape(const LinkConfig& link, const std::string& mcs, std::size_t bytes)
{
    const auto [format, header, first_sample] = payload_part(link, mcs, bytes, 0);
    const Field field = format->layout(header).last();
    std::vector<int> midambles;
    for (int step = 0; step < field.steps; ++step) {
        if (field.is_midamble(field.first_step + step)) {
            midambles.push_back(step);
        }
    }
    py::dict shape;
    shape["band"] = std::vector(format->band().begin(), format->band().end());
    shape["fft_size"] = format->fft_size();
    shape["guard_samples"] = format->guard_samples();
    shape["bits"] = bits_of(header.mcs.modulation);
    shape["turns_upper_half"] = format->turns_upper_half();
    shape["midambles"] = midambles;
    return shape;
}

/// Where the payload's data lie among its symbols, [step][symbol][subcarrier], in the order sent.
std::vector<int> data_cells(const LinkConfig& link, const std::string& mcs, std::size_t bytes)
{
    const auto [format, header, first_sample] = payload_part(link, mcs, bytes, 0);
    const Field field = format->layout(header).last();
    FieldDecoder decoder(format);
    decoder.begin(field);
    // The decoder picks the data out of symbols that hold their own row and column.
    const int first_row = field.first_step * field.space_time_code->symbols();
    for (int row = first_row; row < decoder.symbols().rows; ++row) {
        for (int column = 0; column < format->subcarriers(); ++column) {
            decoder.symbols().set(
                row, column, {static_cast<float>(row - first_row), static_cast<float>(column)});
        }
    }
    std::vector<int> cells;
    for (const Sample place : decoder.data_symbols()) {
        cells.push_back(static_cast<int>(place.real()) * format->subcarriers() +
                        static_cast<int>(place.imag()));
    }
    return cells;
}

/// The likeliest payload, and whether its CRC holds.
std::pair<py::bytes, bool> decode(const LinkConfig& link, const std::string& mcs, std::size_t bytes,
                                  int sequence, const Array<float>& llrs)
{
    const auto [format, header, first_sample] = payload_part(link, mcs, bytes, sequence);
    FieldDecoder decoder(format);
    decoder.begin(format->layout(header).last());
    require(llrs.size() == decoder.cell_llrs().rows * format->subcarriers(),
            "the LLRs do not fit the frame");
    read_rows(decoder.cell_llrs(), llrs.data(), format->subcarriers());
    Decoded found;
    const bool is_good = decoder.read_payloads(header, found);
    const Bytes payload =
        is_good ? found.payloads.begin()->second : decoder.unchecked_payload(header);
    return {py::bytes(reinterpret_cast<const char*>(payload.data()), payload.size()), is_good};
}

/// The header on its own, for the tests of its properties.
Bits header_bits(const LinkConfig& link, const std::string& mcs, std::size_t bytes,
                 std::uint64_t count)
{
    const auto format = make_format(link, 0);
    return format->header_bits(format->opening().last(),
                               format->make_header(parse_mcs(mcs), bytes, count));
}

std::optional<py::tuple> parse_header(const LinkConfig& link, const Bits& bits)
{
    const auto format = make_format(link, 0);
    require(count_of(bits) == format->opening().last().coding.bits,
            "the bits do not fit the header");
    const auto header = format->parse_header(format->opening().last(), {}, bits);
    if (!header) {
        return std::nullopt;
    }
    return py::make_tuple(name_of(header->mcs), header->length - crc_bytes, header->sequence);
}

void bind_link(py::module_& module)
{
    py::enum_<Format>(module, "Format")
        .value("native", Format::native)
        .value("wifi", Format::wifi)
        .value("gr-ofdm", Format::stock)
        .value("flat", Format::flat)
        .value("wifi-40", Format::wifi_40);
    py::enum_<Guard>(module, "Guard").value("cyclic", Guard::cyclic).value("known", Guard::known);
    py::enum_<Modulation>(module, "Modulation")
        .value("bpsk", Modulation::bpsk)
        .value("qpsk", Modulation::qpsk)
        .value("qam16", Modulation::qam16)
        .value("qam64", Modulation::qam64)
        .value("psk8", Modulation::psk8)
        .value("qam256", Modulation::qam256)
        .value("qam1024", Modulation::qam1024);
    py::class_<CodeMatrices>(module, "CodeMatrices")
        .def(py::init<std::vector<Table>, std::vector<Table>>())
        .def("check", [](const CodeMatrices& code) { SpaceTimeCode{code}; });
    py::class_<PilotPattern>(module, "PilotPattern").def(py::init<int, int, int, bool>());
    using Sets = std::vector<std::vector<int>>;
    py::class_<StockFrame>(module, "StockFrame")
        .def(py::init<>())
        .def(py::init<Sets, Sets, std::vector<Samples>, std::vector<Samples>, Modulation,
                      Modulation, bool>());
    py::class_<HeFrame>(module, "HeFrame").def(py::init<int, int, int, int, int, int>());
    py::class_<LinkConfig>(module, "LinkConfig")
        .def(py::init<Format, double, int, Guard, int, Sets, PilotPattern, CodeMatrices, StockFrame,
                      HeFrame, bool>())
        .def("row_size", &row_size)
        .def("tx_antennas",
             [](const LinkConfig& link, const std::string& mcs) {
                 return make_format(link, 0)->transmit_antennas(parse_mcs(mcs));
             })
        .def("frame_samples", &frame_samples)
        .def("symbol_starts", &symbol_starts)
        .def("payload_shape", &payload_shape)
        .def("data_cells", &data_cells)
        .def("header_bits", &header_bits)
        .def("parse_header", &parse_header)
        .def("decode", &decode);
    module.def("polarity", &polarity);
    module.attr("VERSION") = KOFDM_VERSION;
    module.attr("ROLL_OFF") = roll_off;
    module.attr("SAMPLES_PER_SYMBOL") = samples_per_symbol;
    module.attr("MAX_ANTENNAS") = max_antennas;
    module.attr("MAX_PAYLOAD_BYTES") = max_payload_bytes;
    module.attr("TRANSMIT_AMPLITUDE") = transmit_amplitude;
}

void bind_receiver(py::module_& module)
{
    py::enum_<Method>(module, "Method")
        .value("ep", Method::ep)
        .value("ep_light", Method::ep_light)
        .value("em", Method::em)
        .value("em_hard", Method::em_hard)
        .value("pilots", Method::pilots)
        .value("held", Method::held)
        .value("em_matched", Method::em_matched);
    py::enum_<Schedule>(module, "Schedule")
        .value("tracking", Schedule::tracking)
        .value("cyclic", Schedule::cyclic)
        .value("helix", Schedule::helix)
        .value("forward", Schedule::forward)
        .value("cyclic_forward", Schedule::cyclic_forward);
    py::class_<ChannelPrior>(module, "ChannelPrior")
        .def(py::init<std::vector<double>, Table, Table, Table, Table, int>())
        .def("check", [](const ChannelPrior& prior) {
            constexpr int any_size = 8192;
            PriorModel(prior, std::array{0, 1}, any_size);
        });
    module.def("useful_threads", &useful_threads);
    module.attr("MAX_RANK") = max_rank;
    module.def("covariance_root", [](const Table& matrix, const std::string& name) {
        return eigenbasis(matrix, name.c_str()).factor(matrix.rows);
    });
    py::class_<EstimatorConfig>(module, "EstimatorConfig")
        .def(py::init<Method, Schedule, int, double, int, bool>());
    py::class_<ReceiverConfig>(module, "ReceiverConfig")
        .def(py::init<EstimatorConfig, int, std::optional<double>, std::optional<double>,
                      std::optional<int>, std::optional<ChannelPrior>, bool, bool,
                      std::optional<Tracker>, std::shared_ptr<EstimatorFunction>, bool>());
    py::class_<Concurrency>(module, "Concurrency").def(py::init<int, bool>());
    py::class_<Statistics>(module, "Statistics")
        .def_readonly("samples", &Statistics::samples)
        .def_readonly("not_finite", &Statistics::not_finite)
        .def_readonly("overflows", &Statistics::overflows)
        .def_readonly("preambles", &Statistics::preambles)
        .def_readonly("bad_headers", &Statistics::bad_headers)
        .def_readonly("incomplete", &Statistics::incomplete)
        .def_readonly("bad_checksums", &Statistics::bad_checksums)
        .def_readonly("frames", &Statistics::frames)
        .def_readonly("transmissions", &Statistics::transmissions)
        .def_readonly("unread", &Statistics::unread)
        .def_readonly("errors", &Statistics::errors)
        .def_readonly("hurried", &Statistics::hurried)
        .def_readonly("dropped", &Statistics::dropped)
        .def_readonly("backlog", &Statistics::backlog)
        .def_readonly("rescued", &Statistics::rescued)
        .def_readonly("impulses", &Statistics::impulses)
        .def_readonly("bursts", &Statistics::bursts)
        .def_readonly("long_echoes", &Statistics::long_echoes)
        .def_readonly("ici", &Statistics::ici)
        .def_readonly("iq_images", &Statistics::iq_images)
        .def_readonly("jammed", &Statistics::jammed)
        .def_readonly("phase_noise", &Statistics::phase_noise)
        .def_readonly("linewidth_hz", &Statistics::linewidth_hz)
        .def_readonly("collisions", &Statistics::collisions)
        .def_readonly("nulled_db", &Statistics::nulled_db)
        .def_readonly("tones_hz", &Statistics::tones_hz)
        .def_readonly("antenna_delays", &Statistics::antenna_delays)
        .def_readonly("antenna_unused", &Statistics::antenna_unused)
        .def_readonly("load", &Statistics::load)
        .def("__repr__", [](const py::object& self) {
            py::list fields;
            for (const auto name : py::type::of(self).attr("__dict__")) {
                if (!name.cast<std::string>().starts_with('_')) {
                    fields.append(py::str("{}={}").format(name, self.attr(name)));
                }
            }
            return py::str("Statistics({})").format(py::str(", ").attr("join")(fields));
        });
}

void bind_channel(py::module_& module)
{
    py::enum_<Spectrum>(module, "Spectrum")
        .value("jakes", Spectrum::jakes)
        .value("one_sided", Spectrum::one_sided)
        .value("line", Spectrum::line);
    py::class_<Path>(module, "Path").def(py::init<double, double, double, Spectrum>());
    py::class_<Impairments>(module, "Impairments")
        .def(py::init<double, double, double, std::optional<double>, double, double,
                      std::optional<double>, int, int, int>());
    using Level = std::optional<double>;
    py::class_<Interferers::Tone>(module, "Tone")
        .def(py::init<double, Level, double, double, double, double>());
    py::class_<Interferers::Jammer>(module, "Jammer")
        .def(py::init<Level, double, std::optional<double>, int, int, std::optional<int>>());
    py::class_<Interferers::Collision>(module, "Collision")
        .def(py::init<Samples, Level, int, double, int>());
    py::class_<Interferers>(module, "Interferers")
        .def(py::init<std::vector<Interferers::Tone>, Level, int, double, Level, double, double,
                      Level, double, int, Level, std::vector<Interferers::Jammer>,
                      std::vector<Interferers::Collision>, double, double, int>());
    py::class_<MeasuredGains>(module, "MeasuredGains").def(py::init<Table, double, double>());
    py::class_<ChannelConfig>(module, "ChannelConfig")
        .def(py::init<std::vector<Path>, double, double, double, double, double, int, int, Table,
                      Table, std::uint64_t, Impairments, Interferers>())
        .def_readwrite("measured", &ChannelConfig::measured);
}

} // namespace

void bind_configs(py::module_& module)
{
    bind_link(module);
    bind_receiver(module);
    bind_channel(module);
}

} // namespace gr::kofdm
