// The transmitter, the channel and the receiver on arrays, and a receiver's frames without PMT.
#include "bindings.h"

#include "blocks/receiver_block.h"
#include "formats/mcs.h"
#include "simulation/channel_simulator.h"
#include "transmitter/transmitter.h"

namespace gr::kofdm {
namespace {

/// Samples at a time. They stay in the cache from one stage to the next.
constexpr py::ssize_t chunk = 1 << 14;

using Pointers = std::vector<const void*>;

Pointers rows_of(const Array<Sample>& samples, int antennas)
{
    require(samples.ndim() == 2 && samples.shape(0) == antennas, "samples need a row for each of ",
            antennas, " antennas");
    Pointers rows;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        rows.push_back(samples.data() + antenna * samples.shape(1));
    }
    return rows;
}

/// Hands the memory over.
Array<Sample> moved_array(Samples values)
{
    auto owner = std::make_unique<Samples>(std::move(values));
    const Samples& kept = *owner;
    const py::capsule capsule(owner.release(), [](void* own) {
        const std::unique_ptr<Samples> last(static_cast<Samples*>(own));
    });
    return Array<Sample>(static_cast<py::ssize_t>(kept.size()), kept.data(), capsule);
}

py::list moved_arrays(std::vector<Samples> rows)
{
    py::list arrays;
    for (Samples& row : rows) {
        arrays.append(moved_array(std::move(row)));
    }
    return arrays;
}

/// Each antenna's samples. `users` says whose each payload is.
py::list transmit(const LinkConfig& link, const std::string& mcs,
                  const std::vector<std::string>& payloads, const std::vector<int>& users, int gap,
                  int aggregate)
{
    std::vector<Samples> antennas;
    {
        const py::gil_scoped_release release;
        Transmitter transmitter(link);
        const FrameFormat& format = transmitter.format(0);
        const Mcs scheme = parse_mcs(mcs);
        check_aggregate(format, aggregate);
        antennas.resize(format.transmit_antennas(scheme));
        std::vector<std::deque<Packet>> waiting(link.bands.size());
        for (std::size_t index = 0; index < payloads.size(); ++index) {
            const Bytes payload(payloads[index].begin(), payloads[index].end());
            waiting.at(users[index]).push_back({users[index], scheme, {payload}, {}});
        }
        while (true) {
            std::vector<Packet> packets;
            for (auto& queue : waiting) {
                if (!queue.empty()) {
                    packets.push_back(take_packet(format, queue, aggregate));
                }
            }
            if (packets.empty()) {
                break;
            }
            for (std::size_t antenna = 0; const Samples& frame : transmitter.transmit(packets)) {
                Samples& all = antennas[antenna++];
                all.insert(all.end(), frame.begin(), frame.end());
                all.resize(all.size() + gap);
            }
        }
    }
    return moved_arrays(std::move(antennas));
}

/// Each receive antenna's samples, then any gains. The places in `redraws` rise.
py::list simulate(ChannelSimulator& channel, const Array<Sample>& samples,
                  const std::vector<py::ssize_t>& redraws, bool with_gains)
{
    const Pointers rows = rows_of(samples, channel.transmit_antennas());
    const py::ssize_t length = samples.shape(1);
    std::vector<Samples> heard;
    {
        const py::gil_scoped_release release;
        auto redraw = redraws.begin();
        py::ssize_t first = 0;
        do { // NOLINT(*-do-while): even no samples give each antenna's row
            for (; redraw != redraws.end() && *redraw <= first; ++redraw) {
                channel.redraw();
            }
            const py::ssize_t last =
                std::min({first + chunk, length, redraw == redraws.end() ? length : *redraw});
            const auto pieces = channel.process(rows, first, last, with_gains);
            first = last;
            heard.resize(pieces.size());
            for (std::size_t port = 0; port < pieces.size(); ++port) {
                heard[port].insert(heard[port].end(), pieces[port].begin(), pieces[port].end());
            }
        } while (first < length);
    }
    return moved_arrays(std::move(heard));
}

struct ToPython {
    template <typename Plain>
    py::object operator()(const Plain& value) const
    {
        return py::cast(value);
    }
    py::object operator()(Timestamp time) const
    {
        return py::make_tuple(time.seconds, time.fraction);
    }
    py::object operator()(const std::vector<double>& values) const
    {
        return py::tuple(py::cast(values));
    }
    py::object operator()(const std::vector<int>& values) const
    {
        return py::tuple(py::cast(values));
    }
    py::object operator()(const Shape& shape) const { return py::tuple(py::cast(shape.sizes)); }
};

/// Outputs wait here for Python. A radio cannot wait, so what finds it full is skipped.
class Mailbox {
public:
    explicit Mailbox(std::size_t most_bytes) : d_most_bytes(most_bytes) {}

    void put(std::vector<Output> outputs)
    {
        const std::lock_guard lock(d_mutex);
        if (d_bytes > d_most_bytes) {
            d_skipped += outputs.size();
            return;
        }
        for (Output& output : outputs) {
            d_bytes += metadata_bytes +
                       std::visit([](const auto& values) { return std::span(values).size_bytes(); },
                                  output.values);
            d_outputs.push_back(std::move(output));
        }
    }

    /// Port, metadata and values of each.
    py::list take()
    {
        std::vector<Output> outputs;
        {
            const std::lock_guard lock(d_mutex);
            outputs.swap(d_outputs);
            d_bytes = 0;
        }
        py::list list;
        for (auto& [port, metadata, values] : outputs) {
            const py::dict entries;
            for (const auto& [key, value] : metadata) {
                entries[name(key)] = std::visit(ToPython{}, value);
            }
            const auto* bytes = std::get_if<Bytes>(&values);
            list.append(py::make_tuple(
                name(port_names[static_cast<int>(port)]), entries,
                bytes ? py::object(
                            py::bytes(reinterpret_cast<const char*>(bytes->data()), bytes->size()))
                      : moved_array(std::move(std::get<Samples>(values)))));
        }
        return list;
    }

    std::size_t skipped() const { return d_skipped; }

private:
    static constexpr std::size_t metadata_bytes = 1000;

    /// Keys are literals, and each is made into a string once.
    static py::handle name(const char* key)
    {
        static std::map<const char*, py::handle> names;
        py::handle& known = names[key];
        return known ? known : known = PyUnicode_InternFromString(key);
    }

    std::size_t d_most_bytes;
    std::mutex d_mutex;
    std::vector<Output> d_outputs;
    std::size_t d_bytes = 0;
    std::atomic<std::size_t> d_skipped = 0;
};

class ArrayReceiver {
public:
    ArrayReceiver(const LinkConfig& link, int user, int antennas, const ReceiverConfig& config,
                  int threads, Request request)
        : d_antennas(antennas), d_request(request),
          d_receiver(
              user_formats(link, user, user == receiver::all_users), antennas, config,
              {threads, false},
              [this](const auto& frame, const auto& reception) {
                  d_mailbox.put(outputs_of(frame, reception));
              },
              [this](const Frame& frame, const std::string& cause) {
                  const std::lock_guard lock(d_mutex);
                  d_failures.emplace_back(frame.first_sample(), cause);
              })
    {
    }

    void push(const std::vector<Array<Sample>>& antennas, bool is_last)
    {
        require(count_of(antennas) == d_antennas, "samples need a row for each antenna");
        const int count = count_of(antennas[0]);
        Pointers rows;
        for (const Array<Sample>& row : antennas) {
            require(row.size() == count, "samples must be equally many for each antenna");
            rows.push_back(row.data());
        }
        const py::gil_scoped_release release;
        d_receiver.push(rows, count, is_last, d_request);
    }

    /// Waits for the frames so far. No worker is busy afterwards, so none waits for the GIL when
    /// the receiver ends.
    void finish() { d_receiver.pool().finish(); }

    /// The outputs, and the sample and the cause of each frame that was lost to an error.
    py::tuple take()
    {
        std::unique_lock lock(d_mutex);
        const auto failures = std::exchange(d_failures, {});
        lock.unlock();
        return py::make_tuple(d_mailbox.take(), failures);
    }

    // Each before the push that holds the sample, and in the samples' order.
    void note_time(std::int64_t sample, std::int64_t seconds, double fraction)
    {
        d_receiver.marks().note_time(sample, {seconds, fraction});
    }
    /// NaN is an unknown frequency.
    void note_frequency(std::int64_t sample, double frequency_hz)
    {
        d_receiver.marks().note_frequency(
            sample, std::isfinite(frequency_hz) ? std::optional(frequency_hz) : std::nullopt);
    }

    /// Not during a push.
    Statistics statistics() const
    {
        return d_receiver.with_decoding(d_receiver.search_statistics());
    }

private:
    int d_antennas;
    Request d_request;
    Mailbox d_mailbox{std::numeric_limits<std::size_t>::max()};
    std::mutex d_mutex;
    std::vector<std::pair<std::int64_t, std::string>> d_failures;
    StreamReceiver d_receiver;
};

receiver::sptr mailing_receiver(const LinkConfig& link, int user, int antennas,
                                const ReceiverConfig& config, int threads, Request request,
                                const std::shared_ptr<Mailbox>& mailbox)
{
    const auto put = [mailbox](std::vector<Output> outputs) { mailbox->put(std::move(outputs)); };
    return make_receiver(link, user, antennas, config, {threads, true}, Listener{request, put});
}

} // namespace

void bind_link_arrays(py::module_& module)
{
    module.def("transmit", &transmit);
    py::class_<ChannelSimulator>(module, "ChannelSimulator")
        .def(py::init<ChannelConfig>())
        .def("latency", &ChannelSimulator::latency)
        .def("paths", [](const ChannelSimulator& channel) { return channel.fading().paths(); })
        .def("run", &simulate);
    py::class_<Request>(module, "Request")
        .def(py::init<bool, bool, bool, bool>(), py::arg("details"), py::arg("unchecked"),
             py::arg("raw"), py::arg("unread") = false);
    py::class_<ArrayReceiver>(module, "ArrayReceiver")
        .def(py::init([](const LinkConfig& link, int user, int antennas,
                         const ReceiverConfig& config, int threads, Request request) {
            const py::gil_scoped_release release;
            return std::make_unique<ArrayReceiver>(link, user, antennas, config, threads, request);
        }))
        .def("push", &ArrayReceiver::push)
        .def("finish", &ArrayReceiver::finish, py::call_guard<py::gil_scoped_release>())
        .def("take", &ArrayReceiver::take)
        .def("note_time", &ArrayReceiver::note_time)
        .def("note_frequency", &ArrayReceiver::note_frequency)
        .def("statistics", &ArrayReceiver::statistics);
    py::class_<Mailbox, std::shared_ptr<Mailbox>>(module, "Mailbox")
        .def(py::init<std::size_t>())
        .def("take", &Mailbox::take)
        .def("skipped", &Mailbox::skipped);
    module.def("mailing_receiver", &mailing_receiver, py::call_guard<py::gil_scoped_release>());
}

} // namespace gr::kofdm
