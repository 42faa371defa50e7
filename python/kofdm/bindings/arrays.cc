// The core on NumPy arrays. Each array is two-dimensional, with the rows of the C++ matrix.
#include "bindings.h"

#include "estimation/cp/cp_estimator.h"
#include "estimation/ksp/ksp_estimator.h"
#include "estimation/prior_model.h"
#include "fec/convolutional_code.h"
#include "fec/ldpc_code.h"
#include "formats/mcs.h"
#include "numeric/instruction_set.h"
#include "numeric/interleaved.h"
#include "numeric/require.h"
#include "receiver/grid_receiver.h"

namespace gr::kofdm {
namespace {

template <typename Real>
constexpr Domain domain_of(Real /*value*/)
{
    return std::is_floating_point_v<Real> ? Domain::real : Domain::complex;
}

template <typename Value>
auto to_matrix(const Array<Value>& array, int rows, int width, const char* name)
{
    require(array.ndim() == 2 && array.shape(0) == rows && array.shape(1) == width, name,
            " must have ", rows, " rows of ", width);
    Matrix<decltype(std::real(Value{}))> matrix(rows, padded_size(width), domain_of(Value{}));
    read_rows(matrix, array.data(), width);
    return matrix;
}

template <typename Value, typename Real>
Array<Value> to_array(const MatrixView<Real>& matrix, int width)
{
    std::vector<Value> values;
    append_rows(values, matrix, width);
    return Array<Value>({matrix.rows, width}, values.data());
}

template <typename Value>
std::span<const Value> span_of(const Array<Value>& array)
{
    return {array.data(), static_cast<std::size_t>(array.size())};
}

/// A grid that owns its rows.
struct OwnedGrid {
    OwnedGrid(const CodeMatrices& matrices, int antennas, const Array<Sample>& received_rows,
              const Array<Sample>& known_rows, const Array<float>& unknown_rows)
        : code(matrices), steps(static_cast<int>(unknown_rows.shape(0))),
          subcarriers(static_cast<int>(unknown_rows.shape(1))),
          received(
              to_matrix(received_rows, steps * code.slots() * antennas, subcarriers, "received")),
          known(to_matrix(known_rows, steps * code.symbols(), subcarriers, "pilots")),
          unknown(to_matrix(unknown_rows, steps, subcarriers, "the data mask")),
          view{&code, antennas, received, known, unknown, {}}
    {
        require_range("the number of receive antennas", antennas, 1, max_antennas);
        require(steps > 0 && subcarriers > 0, "the grid must not be empty");
    }

    SpaceTimeCode code;
    int steps, subcarriers;
    Matrix<float> received, known, unknown;
    Grid view;
};

py::tuple to_python(const GridEstimate& result, int subcarriers)
{
    return py::make_tuple(to_array<Sample>(result.channel, subcarriers),
                          to_array<float>(result.variance, subcarriers),
                          to_array<Sample>(result.symbols, subcarriers),
                          to_array<float>(result.llrs, subcarriers), result.noise,
                          result.iterations);
}

py::tuple estimate(const OwnedGrid& owned, const ChannelPrior& prior, const std::vector<int>& band,
                   int fft_size, const Motion& motion, Modulation modulation, float noise,
                   float least_noise, const EstimatorConfig& config,
                   const std::optional<Array<Sample>>& samples, const std::optional<Samples>& guard,
                   const std::optional<py::function>& decoder)
{
    require(count_of(band) == owned.subcarriers, "carriers must name each of the ",
            owned.subcarriers, " subcarriers");
    require_range("fft_size", fft_size, 1, 1e6);
    for (const int fft_index : band) {
        require_range("a carrier", fft_index, -fft_size, fft_size - 1);
    }
    require(config.method != Method::held, "the method 'held' needs a frame's preamble");
    const PriorModel prior_model(prior, band, fft_size);
    StateModel model = prior_model.model();
    model.motion = motion;
    require(model.moves() == 1 || model.moves() == owned.steps - 1, owned.steps, " steps need ",
            owned.steps - 1, " transitions, but the prior has ", model.moves());

    Grid grid = owned.view;
    Matrix<float> sample_rows;
    std::unique_ptr<KalmanEstimator> estimator = std::make_unique<CpEstimator>();
    if (samples) {
        require(owned.code.antennas() == 1, "a prefix or a known guard needs one transmit antenna");
        const auto width = static_cast<int>(samples->shape(1));
        const int length = guard ? count_of(*guard) : width;
        require_range("the length of the guard", length, 1, std::min(fft_size, max_rank) - 1);
        sample_rows = to_matrix(*samples, owned.received.rows, guard ? fft_size + length : width,
                                "the samples");
        grid.samples = sample_rows;
        model.taps = prior_model.taps(0, length);
        if (guard) {
            estimator = std::make_unique<KspEstimator>(band, fft_size, *guard);
        } else {
            estimator = std::make_unique<CpEstimator>(PrefixObservation(band, fft_size, length));
        }
    }
    Feedback feedback;
    if (decoder) {
        feedback = [&](const Rows& llrs) {
            const Array<float> reply = (*decoder)(to_array<float>(llrs, owned.subcarriers));
            Algebra<float>::copy(
                llrs, to_matrix(reply, llrs.rows, owned.subcarriers, "the decoder's reply"));
        };
    }
    const EstimatorTask task{&model, Constellation(modulation), grid.links(), noise, least_noise, 0,
                             true};
    return to_python(estimate_grid(*estimator, grid, config, task, feedback), owned.subcarriers);
}

py::tuple detect(const OwnedGrid& owned, const Array<Sample>& channel, Modulation modulation,
                 float noise)
{
    const auto rows =
        to_matrix(channel, owned.steps * owned.view.links(), owned.subcarriers, "channel");
    return to_python(detect_grid(owned.view, rows, Constellation(modulation), noise),
                     owned.subcarriers);
}

/// The bare smoother. Returns the mean and the variance at the subcarriers.
template <typename Real>
py::tuple smooth(const StateModel& model, const Array<Real>& weights,
                 const Array<std::complex<Real>>& targets)
{
    const auto steps = static_cast<int>(weights.shape(0));
    const int subcarriers = model.basis.rows / model.links;
    const int series = static_cast<int>(targets.shape(0)) / std::max(steps, 1);
    auto w = to_matrix(weights, steps, subcarriers, "weights");
    auto z = to_matrix(targets, steps * series, subcarriers, "targets");
    Smoother<Real> smoother;
    smoother.reset(model, series);
    smoother.open_window(steps);
    for (int step = 0; step < steps; ++step) {
        smoother.predict(step);
        smoother.observe(step, w.group(step), z.group(step, series));
        smoother.update(step);
    }
    smoother.smooth(z, w);
    return py::make_tuple(to_array<std::complex<Real>>(z, subcarriers),
                          to_array<Real>(w, subcarriers));
}

/// For the tests. Only the rate of `mcs` counts.
void bind_ldpc(py::module_& module)
{
    py::class_<LdpcPlan>(module, "LdpcPlan")
        .def(
            py::init([](int bits, int symbols, int symbol_bits, const std::string& mcs, int group) {
                return plan_ldpc(bits, symbols, symbol_bits, parse_mcs(mcs).rate, group);
            }))
        .def_readonly("symbols", &LdpcPlan::symbols)
        .def("sent_positions",
             [](const LdpcPlan& plan) { return flat_array(plan.sent_positions()); })
        .def("encode",
             [](const LdpcPlan& plan, const Array<std::uint8_t>& message) {
                 require(message.size() == plan.coded_bits() - plan.words * plan.parity_bits(),
                         "the message does not fit the plan");
                 LdpcCode code;
                 code.begin(plan);
                 return flat_array(code.encode(span_of(message)));
             })
        .def("decode", [](const LdpcPlan& plan, const Array<float>& llrs) {
            require(llrs.size() == plan.coded_bits(), "the LLRs do not fit the plan");
            LdpcCode code;
            code.begin(plan);
            Bits message;
            code.decode(span_of(llrs), 0, [&](auto bits) {
                message.assign(bits.begin(), bits.end());
                return true;
            });
            std::vector<float> extrinsic(llrs.size());
            code.extrinsic(span_of(llrs), extrinsic);
            return py::make_tuple(flat_array(message), flat_array(extrinsic));
        });
}

void bind_coding(py::module_& module)
{
    module.def("convolve",
               [](const Array<std::uint8_t>& bits) { return flat_array(convolve(span_of(bits))); });
    module.def("viterbi", [](const Array<float>& llrs) {
        return flat_array(ViterbiDecoder().decode(span_of(llrs)));
    });
    module.def("extrinsic", [](const Array<float>& llrs) {
        std::vector<float> result(llrs.size());
        BcjrDecoder().extrinsic(span_of(llrs), result);
        return flat_array(result);
    });
}

} // namespace

void bind_arrays(py::module_& module)
{
    py::class_<Motion>(module, "Motion")
        .def_static("first_order", &Motion::first_order)
        .def_static("jakes", &Motion::jakes);
    py::class_<StateModel>(module, "StateModel")
        .def(py::init<>())
        .def_readwrite("basis", &StateModel::basis)
        .def_readwrite("motion", &StateModel::motion)
        .def_readwrite("transition", &StateModel::transition)
        .def_readwrite("process", &StateModel::process)
        .def_readwrite("initial", &StateModel::initial);
    py::class_<OwnedGrid>(module, "Grid")
        .def(py::init<const CodeMatrices&, int, const Array<Sample>&, const Array<Sample>&,
                      const Array<float>&>());
    module.def("estimate", &estimate);
    module.def("detect", &detect);
    module.def("smooth_single", &smooth<float>);
    module.def("smooth_double", &smooth<double>);
    module.def("instruction_sets", &instruction_sets);
    module.def("force_instruction_set", &force_instruction_set);
    bind_coding(module);
    bind_ldpc(module);
}

} // namespace gr::kofdm
