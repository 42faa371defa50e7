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

/// Preparing a large FFT's models takes seconds, in which other Python threads must go on.
template <typename Block, typename... Arguments>
auto bind_block(py::module_& module, const char* name, std::shared_ptr<Block> (*make)(Arguments...))
{
    return py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(module, name)
        .def(py::init([make](Arguments... arguments) {
            const py::gil_scoped_release release;
            return make(arguments...);
        }));
}

template <typename Block, typename... Arguments>
auto bind_pdu_block(py::module_& module, const char* name,
                    std::shared_ptr<Block> (*make)(Arguments...))
{
    return bind_block(module, name, make)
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
        .def(py::init<std::string, int, bool, StreamMode, std::optional<double>, PduPolicy, int>());
    bind_pdu_block(module, "transmitter", &transmitter::make)
        .def("set_radio_time", &transmitter::set_radio_time, py::arg("seconds"));
    module.attr("ALL_USERS") = receiver::all_users;
    bind_block(module, "receiver", &receiver::make)
        .def("_set_config", &receiver::set_config, py::call_guard<py::gil_scoped_release>())
        .def("statistics", &receiver::statistics);
    bind_block(module, "ofdm_rx", &ofdm_rx::make).def("statistics", &ofdm_rx::statistics);
    bind_block(module, "fading_channel", &fading_channel::make)
        .def("set_snr_db", &fading_channel::set_snr_db, py::arg("snr_db"))
        .def("set_doppler_hz", &fading_channel::set_doppler_hz, py::arg("doppler_hz"))
        .def("_set_interferers", &fading_channel::set_interferers)
        .def("paths", &fading_channel::paths)
        .def("latency", &fading_channel::latency);
    bind_block(module, "error_counter", &error_counter::make)
        .def("sent", &error_counter::sent)
        .def("received", &error_counter::received)
        .def("unexpected", &error_counter::unexpected)
        .def("bits", &error_counter::bits)
        .def("bit_errors", &error_counter::bit_errors)
        .def("frame_error_rate", &error_counter::frame_error_rate);

    bind_block(module, "flat_transmitter", &flat_transmitter::make);
    bind_block(module, "flat_tracker", &flat_tracker::make)
        .def("searches", &flat_tracker::searches)
        .def("recoveries", &flat_tracker::recoveries);

    bind_pdu_block(module, "frame_encoder", &frame_encoder::make_with_policy);
    bind_block(module, "pilot_inserter", &pilot_inserter::make);
    bind_block(module, "stbc_encoder", &stbc_encoder::make);
    bind_block(module, "modulator", &modulator::make);

    bind_block(module, "frame_sync", &frame_sync::make).def("statistics", &frame_sync::statistics);
    bind_block(module, "demodulator", &demodulator::make);
    bind_block(module, "estimator", &estimator::make)
        .def("_set_config", &estimator::set_config, py::call_guard<py::gil_scoped_release>());
    bind_block(module, "stbc_decoder", &stbc_decoder::make);
    bind_block(module, "frame_decoder", &frame_decoder::make);
}

} // namespace gr::kofdm
