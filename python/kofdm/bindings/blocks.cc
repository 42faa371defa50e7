#include "bindings.h"

#include <gnuradio/kofdm/error_counter.h>
#include <gnuradio/kofdm/fading_channel.h>
#include <gnuradio/kofdm/flat_link.h>
#include <gnuradio/kofdm/ofdm_rx.h>
#include <gnuradio/kofdm/receive_chain.h>
#include <gnuradio/kofdm/receiver.h>
#include <gnuradio/kofdm/transmit_chain.h>
#include <gnuradio/kofdm/transmitter.h>

namespace gr::kofdm {
namespace {

template <typename Block>
auto bind_block(py::module_& module, const char* name)
{
    return py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(module, name)
        .def(py::init(&Block::make));
}

template <typename Block>
auto bind_pdu_block(py::module_& module, const char* name)
{
    return bind_block<Block>(module, name)
        .def("set_mcs", &Block::set_mcs, py::arg("mcs"))
        .def("sent", [](const Block& block) { return block.sent(); })
        .def("refused", [](const Block& block) { return block.refused(); })
        .def("dropped", [](const Block& block) { return block.dropped(); })
        .def("backlog", [](const Block& block) { return block.backlog(); });
}

} // namespace

void bind_blocks(py::module_& module)
{
    py::enum_<StreamMode>(module, "StreamMode")
        .value("frames", StreamMode::frames)
        .value("burst", StreamMode::burst)
        .value("continuous", StreamMode::continuous);
    py::class_<PduPolicy>(module, "PduPolicy").def(py::init<std::optional<int>, bool>());
    py::class_<TransmitterConfig>(module, "TransmitterConfig")
        .def(py::init<std::string, int, bool, StreamMode, std::optional<double>, PduPolicy>());
    bind_pdu_block<transmitter>(module, "transmitter")
        .def("set_radio_time", &transmitter::set_radio_time, py::arg("seconds"));
    bind_block<receiver>(module, "receiver")
        .def("_set_config", &receiver::set_config)
        .def("statistics", &receiver::statistics);
    bind_block<ofdm_rx>(module, "ofdm_rx").def("statistics", &ofdm_rx::statistics);
    bind_block<fading_channel>(module, "fading_channel")
        .def("set_snr_db", &fading_channel::set_snr_db, py::arg("snr_db"))
        .def("set_doppler_hz", &fading_channel::set_doppler_hz, py::arg("doppler_hz"))
        .def("paths", &fading_channel::paths)
        .def("latency", &fading_channel::latency);
    bind_block<error_counter>(module, "error_counter")
        .def("sent", &error_counter::sent)
        .def("received", &error_counter::received)
        .def("unexpected", &error_counter::unexpected)
        .def("frame_error_rate", &error_counter::frame_error_rate);

    bind_block<flat_transmitter>(module, "flat_transmitter");
    bind_block<flat_tracker>(module, "flat_tracker")
        .def("searches", &flat_tracker::searches)
        .def("recoveries", &flat_tracker::recoveries);

    bind_pdu_block<frame_encoder>(module, "frame_encoder");
    bind_block<pilot_inserter>(module, "pilot_inserter");
    bind_block<stbc_encoder>(module, "stbc_encoder");
    bind_block<modulator>(module, "modulator");

    bind_block<frame_sync>(module, "frame_sync").def("statistics", &frame_sync::statistics);
    bind_block<demodulator>(module, "demodulator");
    bind_block<estimator>(module, "estimator").def("_set_config", &estimator::set_config);
    bind_block<stbc_decoder>(module, "stbc_decoder");
    bind_block<frame_decoder>(module, "frame_decoder");
}

} // namespace gr::kofdm
