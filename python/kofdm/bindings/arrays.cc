// The core on NumPy arrays. Each array is two-dimensional, with the rows of the C++ matrix.
#include "bindings.h"

#include "dsp/convolutional_code.h"
#include "dsp/grid_estimation.h"
#include "dsp/instruction_set.h"
#include "dsp/interleaved.h"
#include "dsp/padded_estimator.h"
#include "dsp/prior_model.h"
#include "dsp/require.h"
#include "dsp/tone_estimator.h"

namespace gr::kofdm {
namespace {

template <typename Real>
constexpr dsp::Field field_of(Real /*value*/)
{
    return std::is_floating_point_v<Real> ? dsp::Field::real : dsp::Field::complex;
}

template <typename Value>
auto to_matrix(const Array<Value>& array, int rows, int width, const char* name)
{
    require(array.ndim() == 2 && array.shape(0) == rows && array.shape(1) == width, name,
            " must have ", rows, " rows of ", width);
    dsp::Matrix<decltype(std::real(Value{}))> matrix(rows, dsp::padded_tones(width),
                                                     field_of(Value{}));
    dsp::read_rows(matrix, array.data(), width);
    return matrix;
}

template <typename Value, typename Real>
Array<Value> to_array(const dsp::MatrixView<Real>& matrix, int width)
{
    std::vector<Value> values;
    dsp::append_rows(values, matrix, width);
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
          tones(static_cast<int>(unknown_rows.shape(1))),
          received(to_matrix(received_rows, steps * code.slots() * antennas, tones, "received")),
          known(to_matrix(known_rows, steps * code.symbols(), tones, "pilots")),
          unknown(to_matrix(unknown_rows, steps, tones, "the data mask")),
          view{&code, antennas, received, known, unknown, {}}
    {
        require_range("the number of receive antennas", antennas, 1, max_antennas);
        require(steps > 0 && tones > 0, "the grid must not be empty");
    }

    dsp::SpaceTimeCode code;
    int steps, tones;
    dsp::Matrix<float> received, known, unknown;
    dsp::Grid view;
};

py::tuple to_python(const dsp::GridEstimate& result, int tones)
{
    return py::make_tuple(
        to_array<Sample>(result.channel, tones), to_array<float>(result.variance, tones),
        to_array<Sample>(result.symbols, tones), to_array<float>(result.soft_bits, tones),
        result.noise, result.iterations);
}

py::tuple estimate(const OwnedGrid& owned, const ChannelPrior& prior,
                   const std::vector<int>& carriers, int fft_size, const dsp::Motion& motion,
                   Modulation modulation, float noise, float least_noise,
                   const EstimatorConfig& config, const std::optional<Array<Sample>>& samples,
                   const std::optional<Samples>& guard, const std::optional<py::function>& decoder)
{
    require(count_of(carriers) == owned.tones, "carriers must name each of the ", owned.tones,
            " tones");
    require_range("fft_size", fft_size, 1, 1e6);
    for (const int carrier : carriers) {
        require_range("a carrier", carrier, -fft_size, fft_size - 1);
    }
    require(config.method != Method::held, "the method 'held' needs a frame's preamble");
    const dsp::PriorModel prior_model(prior, carriers, fft_size);
    dsp::StateModel model = prior_model.model();
    model.motion = motion;

    dsp::Grid grid = owned.view;
    dsp::Matrix<float> sample_rows;
    std::unique_ptr<dsp::Estimator> estimator = std::make_unique<dsp::ToneEstimator>();
    if (samples) {
        require(owned.code.antennas() == 1, "a prefix or a known guard needs one transmit antenna");
        const auto width = static_cast<int>(samples->shape(1));
        const int length = guard ? count_of(*guard) : width;
        require_range("the length of the guard", length, 1, std::min(fft_size, dsp::max_rank) - 1);
        sample_rows = to_matrix(*samples, owned.received.rows, guard ? fft_size + length : width,
                                "the samples");
        grid.samples = sample_rows;
        model.taps = prior_model.taps(0, length);
        if (guard) {
            estimator = std::make_unique<dsp::PaddedEstimator>(carriers, fft_size, *guard);
        } else {
            estimator = std::make_unique<dsp::ToneEstimator>(
                dsp::PrefixObservation(carriers, fft_size, length));
        }
    }
    dsp::Feedback feedback;
    if (decoder) {
        feedback = [&](const dsp::Rows& soft) {
            const Array<float> reply = (*decoder)(to_array<float>(soft, owned.tones));
            dsp::Algebra<float>::copy(
                soft, to_matrix(reply, soft.rows, owned.tones, "the decoder's reply"));
        };
    }
    const dsp::EstimatorTask task{
        &model, dsp::Constellation(modulation), grid.links(), noise, least_noise, 0, true};
    return to_python(dsp::estimate_grid(*estimator, grid, config, task, feedback), owned.tones);
}

py::tuple detect(const OwnedGrid& owned, const Array<Sample>& channel, Modulation modulation,
                 float noise)
{
    const auto rows = to_matrix(channel, owned.steps * owned.view.links(), owned.tones, "channel");
    return to_python(dsp::detect_grid(owned.view, rows, dsp::Constellation(modulation), noise),
                     owned.tones);
}

/// The bare smoother. Returns the mean and the variance at the tones.
template <typename Real>
py::tuple smooth(const dsp::StateModel& model, const Array<Real>& weights,
                 const Array<std::complex<Real>>& targets)
{
    const auto steps = static_cast<int>(weights.shape(0));
    const int tones = model.basis.rows / model.links;
    const int series = static_cast<int>(targets.shape(0)) / std::max(steps, 1);
    auto w = to_matrix(weights, steps, tones, "weights");
    auto z = to_matrix(targets, steps * series, tones, "targets");
    dsp::Smoother<Real> smoother;
    smoother.reset(model, series);
    smoother.open_window(steps);
    for (int step = 0; step < steps; ++step) {
        smoother.predict(step);
        smoother.observe(step, w.group(step), z.group(step, series));
        smoother.update(step);
    }
    smoother.smooth(z, w);
    return py::make_tuple(to_array<std::complex<Real>>(z, tones), to_array<Real>(w, tones));
}

void bind_coding(py::module_& module)
{
    module.def("convolve", [](const Array<std::uint8_t>& bits) {
        return flat_array(dsp::convolve(span_of(bits)));
    });
    module.def("viterbi", [](const Array<float>& soft) {
        return flat_array(dsp::ViterbiDecoder().decode(span_of(soft)));
    });
    module.def("extrinsic", [](const Array<float>& soft) {
        std::vector<float> result(soft.size());
        dsp::BcjrDecoder().extrinsic(span_of(soft), result);
        return flat_array(result);
    });
}

} // namespace

void bind_arrays(py::module_& module)
{
    py::class_<dsp::Motion>(module, "Motion")
        .def_static("first_order", &dsp::Motion::first_order)
        .def_static("jakes", &dsp::Motion::jakes);
    py::class_<dsp::StateModel>(module, "StateModel")
        .def(py::init<>())
        .def_readwrite("basis", &dsp::StateModel::basis)
        .def_readwrite("motion", &dsp::StateModel::motion)
        .def_readwrite("transition", &dsp::StateModel::transition)
        .def_readwrite("process", &dsp::StateModel::process)
        .def_readwrite("initial", &dsp::StateModel::initial);
    py::class_<OwnedGrid>(module, "Grid")
        .def(py::init<const CodeMatrices&, int, const Array<Sample>&, const Array<Sample>&,
                      const Array<float>&>());
    module.def("estimate", &estimate);
    module.def("detect", &detect);
    module.def("smooth_single", &smooth<float>);
    module.def("smooth_double", &smooth<double>);
    module.def("instruction_sets", &dsp::instruction_sets);
    module.def("force_instruction_set", &dsp::force_instruction_set);
    bind_coding(module);
}

} // namespace gr::kofdm
