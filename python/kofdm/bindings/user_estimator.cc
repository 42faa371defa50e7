#include "estimation/user_estimator.h"
#include "bindings.h"
#include "numeric/interleaved.h"
#include "numeric/require.h"

#include <atomic>
#include <mutex>
#include <shared_mutex>

namespace gr::kofdm {
namespace {

template <typename Value>
Array<Value> array_of(const Rows& rows, int columns)
{
    std::vector<Value> values;
    append_rows(values, rows, columns);
    return Array<Value>({rows.rows, columns}, values.data());
}

/// A thread that asks for the GIL while Python ends is killed. Calls share this lock, and the end
/// takes it.
struct Gate {
    std::shared_mutex mutex;
    std::atomic<bool> is_closed = false;
};

Gate& gate()
{
    static Gate& only = *new Gate; // NOLINT(*-owning-memory): workers may outlive static objects
    return only;
}

/// The function takes rows, and returns a tuple of rows, or the text of an error.
class PythonEstimator final : public EstimatorFunction {
public:
    PythonEstimator(py::function function, bool takes_llrs)
        : d_function(function.release()), d_takes_llrs(takes_llrs)
    {
    }
    PythonEstimator(const PythonEstimator&) = delete;
    PythonEstimator& operator=(const PythonEstimator&) = delete;

    /// A worker may be the last to hold it, under a lock for which the GIL's owner waits.
    ~PythonEstimator() override
    {
        const auto release = [](void* function) {
            Py_DECREF(static_cast<PyObject*>(function));
            return 0;
        };
        if (!gate().is_closed) {
            Py_AddPendingCall(release, d_function.ptr());
        }
    }

    bool takes_llrs() const override { return d_takes_llrs; }

    void estimate(const Frame& frame, const Rows& mean, const Rows& variance) const override
    {
        const Grid& grid = frame.grid;
        const int width = count_of(frame.subcarriers);
        Samples known;
        append_rows(known, grid.known, width);
        const std::vector<Samples> sent = grid.code->encode(known, width);
        Samples points;
        for (int label = 0; label < 1 << frame.constellation.bits(); ++label) {
            std::array<std::uint8_t, bits_of(Modulation::qam1024)> bits{};
            for (int bit = 0; bit < frame.constellation.bits(); ++bit) {
                bits[bit] = label >> (frame.constellation.bits() - 1 - bit) & 1;
            }
            points.push_back(frame.constellation.map(bits.data(), 1));
        }

        require(!gate().is_closed, "Python is ending"); // Or the calls could starve the end.
        const std::shared_lock passage(gate().mutex);
        require(!gate().is_closed, "Python is ending");
        const py::gil_scoped_acquire gil;
        py::list pilots;
        for (const Samples& antenna : sent) {
            pilots.append(flat_array(antenna));
        }
        const py::object result = d_function(
            array_of<Sample>(grid.received, width), pilots, array_of<float>(grid.unknown, width),
            array_of<float>(frame.prior_llrs, width), flat_array(frame.subcarriers),
            flat_array(points), frame.training_steps, frame.noise,
            array_of<float>(frame.cell_noise, width));
        if (py::isinstance<py::str>(result)) {
            throw std::runtime_error(result.cast<std::string>());
        }
        const auto [channel, variances] = result.cast<std::pair<Array<Sample>, Array<float>>>();
        require(channel.size() == py::ssize_t{mean.rows} * width &&
                    variances.size() == py::ssize_t{variance.rows} * width,
                "the estimate does not fit the grid");
        read_rows(mean, channel.data(), width);
        read_rows(variance, variances.data(), width);
    }

private:
    py::handle d_function;
    bool d_takes_llrs;
};

} // namespace

void bind_user_estimator(py::module_& module)
{
    py::module_::import("atexit").attr("register")(py::cpp_function([] {
        const py::gil_scoped_release release;
        gate().is_closed = true;
        const std::lock_guard last(gate().mutex);
    }));
    py::class_<EstimatorFunction, std::shared_ptr<EstimatorFunction>>(module, "EstimatorFunction")
        .def(py::init(
            [](py::function function, bool takes_llrs) -> std::shared_ptr<EstimatorFunction> {
                return std::make_shared<PythonEstimator>(std::move(function), takes_llrs);
            }));
}

} // namespace gr::kofdm
