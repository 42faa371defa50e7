#include "bindings.h"

#include "modem/flat_training.h"
#include "numeric/require.h"
#include "stream/flat_receiver.h"
#include "transmitter/flat_transmitter.h"

namespace gr::kofdm {
namespace {

std::vector<Array<Sample>> send(const FlatLink& link, const Array<std::uint8_t>& labels)
{
    FlatTransmitter sender(link);
    std::span rest(labels.data(), static_cast<std::size_t>(labels.size()));
    require(count_of(rest) % sender.code().symbols() == 0, "labels must fill whole codewords of ",
            sender.code().symbols());
    std::vector<Samples> antennas(sender.code().antennas());
    while (!rest.empty()) {
        const int count = std::min(count_of(rest), sender.room());
        const auto pieces = sender.send(rest.first(count));
        for (std::size_t antenna = 0; antenna < pieces.size(); ++antenna) {
            antennas[antenna].insert(antennas[antenna].end(), pieces[antenna].begin(),
                                     pieces[antenna].end());
        }
        rest = rest.subspan(count);
    }
    std::vector<Array<Sample>> arrays;
    std::transform(antennas.begin(), antennas.end(), std::back_inserter(arrays),
                   flat_array<Samples>);
    return arrays;
}

/// The samples begin with a training.
py::tuple track(const FlatLink& link, const TrackerConfig& config, const Array<Sample>& received)
{
    require(received.ndim() == 2 && received.shape(0) == config.antennas,
            "received needs a row for each antenna");
    FlatReceiver receiver(link, config);
    std::vector<const void*> antennas(config.antennas);
    for (int antenna = 0; antenna < config.antennas; ++antenna) {
        antennas[antenna] = received.data(antenna);
    }
    FlatOutput out;
    out.with_symbols = out.with_channel = true;
    receiver.mark(0);
    receiver.push(antennas, static_cast<int>(received.shape(1)), true, out);
    return py::make_tuple(flat_array(out.labels), flat_array(out.symbols), flat_array(out.channel),
                          flat_array(out.variance));
}

} // namespace

void bind_flat(py::module_& module)
{
    py::enum_<Alphabet>(module, "Alphabet")
        .value("qpsk", Alphabet::qpsk)
        .value("psk8", Alphabet::psk8)
        .value("qam16", Alphabet::qam16)
        .value("qam64", Alphabet::qam64);
    py::enum_<Tracker>(module, "Tracker")
        .value("second_order", Tracker::second_order)
        .value("kalman", Tracker::kalman)
        .value("steady_state", Tracker::steady_state)
        .value("fading_memory", Tracker::fading_memory)
        .value("fading_steady_state", Tracker::fading_steady_state)
        .value("rls", Tracker::rls);
    py::class_<FlatLink>(module, "FlatLink")
        .def(py::init<CodeMatrices, Alphabet, int, int>())
        .def("training_symbols",
             [](const FlatLink& link) { return flat_array(flat_training(link)); })
        .def(
            "points",
            [](const FlatLink& link) { return flat_array(SymbolAlphabet(link.alphabet).points()); })
        .def("send", &send)
        .def("track", &track);
    py::class_<TrackerConfig>(module, "TrackerConfig")
        .def(py::init<Tracker, int, double, double, Table, Table, double, double, bool>());
}

} // namespace gr::kofdm
