#include "bindings.h"

#include "dsp/matrix.h"
#include "dsp/prior_model.h"
#include "dsp/table_algebra.h"
#include "phy/frame_builder.h"

#include <gnuradio/kofdm/channel_config.h>
#include <gnuradio/kofdm/statistics.h>

namespace gr::kofdm {
namespace {

void bind_link(py::module_& module)
{
    py::enum_<Format>(module, "Format").value("native", Format::native).value("wifi", Format::wifi);
    py::enum_<Guard>(module, "Guard").value("cyclic", Guard::cyclic).value("known", Guard::known);
    py::enum_<Modulation>(module, "Modulation")
        .value("bpsk", Modulation::bpsk)
        .value("qpsk", Modulation::qpsk)
        .value("qam16", Modulation::qam16)
        .value("qam64", Modulation::qam64);
    py::class_<CodeMatrices>(module, "CodeMatrices")
        .def(py::init<std::vector<Table>, std::vector<Table>>())
        .def("check", [](const CodeMatrices& code) { dsp::SpaceTimeCode{code}; });
    py::class_<PilotPattern>(module, "PilotPattern").def(py::init<int, int, int, bool>());
    py::class_<LinkConfig>(module, "LinkConfig")
        .def(py::init<Format, double, int, Guard, int, std::vector<std::vector<int>>, PilotPattern,
                      CodeMatrices>())
        .def("frame_samples",
             [](const LinkConfig& link, int user, const std::string& mcs, std::size_t bytes) {
                 const auto format = phy::make_format(link, user);
                 return format->frame_samples(
                     format->frame_steps(phy::make_header(*format, phy::parse_mcs(mcs), bytes, 0)));
             });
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
        .value("held", Method::held);
    py::enum_<Schedule>(module, "Schedule")
        .value("tracking", Schedule::tracking)
        .value("cyclic", Schedule::cyclic)
        .value("helix", Schedule::helix)
        .value("forward", Schedule::forward);
    py::class_<ChannelPrior>(module, "ChannelPrior")
        .def(py::init<std::vector<double>, Table, Table, Table, Table, int>())
        .def("check", [](const ChannelPrior& prior) {
            constexpr int any_size = 8192;
            dsp::PriorModel(prior, std::array{0, 1}, any_size);
        });
    module.attr("MAX_RANK") = dsp::max_rank;
    module.def("covariance_root", [](const Table& matrix, const std::string& name) {
        return dsp::eigenbasis(matrix, name.c_str()).factor(matrix.rows);
    });
    py::class_<EstimatorConfig>(module, "EstimatorConfig")
        .def(py::init<Method, Schedule, int, double, int, bool>());
    py::class_<ReceiverConfig>(module, "ReceiverConfig")
        .def(py::init<EstimatorConfig, int, std::optional<double>, std::optional<ChannelPrior>,
                      bool, bool>());
    py::class_<Statistics>(module, "Statistics")
        .def_readonly("samples", &Statistics::samples)
        .def_readonly("not_finite", &Statistics::not_finite)
        .def_readonly("preambles", &Statistics::preambles)
        .def_readonly("bad_headers", &Statistics::bad_headers)
        .def_readonly("incomplete", &Statistics::incomplete)
        .def_readonly("bad_checksums", &Statistics::bad_checksums)
        .def_readonly("frames", &Statistics::frames);
}

void bind_channel(py::module_& module)
{
    py::enum_<Spectrum>(module, "Spectrum")
        .value("jakes", Spectrum::jakes)
        .value("one_sided", Spectrum::one_sided)
        .value("line", Spectrum::line);
    py::class_<Path>(module, "Path").def(py::init<double, double, double, Spectrum>());
    py::class_<ChannelConfig>(module, "ChannelConfig")
        .def(py::init<std::vector<Path>, double, double, double, double, double, int, int, Table,
                      Table, std::uint64_t>());
}

} // namespace

void bind_configs(py::module_& module)
{
    bind_link(module);
    bind_receiver(module);
    bind_channel(module);
}

} // namespace gr::kofdm
