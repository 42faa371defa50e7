#include "receiver/frame_estimator.h"

#include "numeric/require.h"
#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kofdm {
namespace {

// A rough start's two savings are empirical. They trade `kofdm bench` against
// benchmarks/sensitivity.py.

/// It updates the smoother once in this many cycles of the Doppler frequency.
constexpr double rough_turns = 0.06;

/// It leaves out the eigenvectors that would not matter under this much more noise.
constexpr float rough_basis_noise = 5;

/// The samples by which the paths may move in a frame, beyond what the span's margin takes.
int likely_drift(const ClockDrift& clock, int frame_samples, int longest_echo)
{
    const double samples = (std::abs(clock.drift) + 1.5 * clock.deviation) * frame_samples;
    return static_cast<int>(std::min(samples + 0.3, longest_echo / 2.0));
}

bool is_trained_throughout(const FrameFormat& format)
{
    const auto uncoded = format.opening().first(Role::training).plan->uncoded_pilots();
    return !format.training_gaps().empty() ||
           count_of(format.preamble().trained_subcarriers()) + count_of(uncoded) ==
               format.subcarriers();
}

/// From the middle of each step to that of the next, in ordinary steps. None if all are ordinary.
std::vector<double> durations_of(const FrameFormat& format, const FrameLayout& layout)
{
    std::vector<double> durations;
    for (int step = 1; layout.last().midambles.count > 0 && step < layout.steps(); ++step) {
        durations.push_back((layout.middle_of(step, format.fft_size()) -
                             layout.middle_of(step - 1, format.fft_size())) /
                            format.step_samples());
    }
    return durations;
}

/// A replica needs the whole frame's estimate. It also changes the grid with each pass, so a
/// tracking run is not repeated within one.
EstimatorConfig within_one_pass(EstimatorConfig config)
{
    config.window = 0;
    config.iterations = config.schedule == Schedule::tracking ? 1 : config.iterations;
    config.schedule =
        config.schedule == Schedule::forward ? Schedule::cyclic_forward : config.schedule;
    return config;
}

} // namespace

FrameEstimator::FrameEstimator(const FormatPointer& format, const ReceiverConfig& config,
                               int antennas)
    : d_format(format), d_config(config), d_antennas(antennas),
      d_kalman(format->make_estimator(config)),
      d_can_hold(d_kalman->observes() != Observes::samples && is_trained_throughout(*format)),
      d_modeller(*format, config, d_kalman->observes(), antennas * format->code().antennas()),
      d_grid(format, config.estimator.use_prefix)
{
    validate(config);
    if (config.user_estimator) {
        require(d_kalman->observes() == Observes::subcarriers,
                "estimator needs a cyclic prefix, and excludes use_prefix");
        require(config.estimator.window == 0 && cycles(config.estimator.schedule),
                "estimator takes whole frames: it excludes window, and the schedules 'helix' and "
                "'forward'");
    }
    require(!config.tracker, "tracker needs a single carrier, such as the profile flat");
    require(d_can_hold || config.estimator.method != Method::held,
            "the method 'held' needs a cyclic prefix, and a preamble that covers every subcarrier");
    require_range("doppler_hz", config.doppler_hz.value_or(0), 0,
                  highest_model_doppler * format->sample_rate() / format->step_samples());
    if (d_kalman->observes() == Observes::samples && !config.prior) {
        d_leak.emplace(*format);
    }
}

void FrameEstimator::begin(const Acquisition& acquisition, const FrameLayout& layout,
                           const Header& header, const std::optional<DisturbanceModel>& disturbance)
{
    d_cell_noise = disturbance ? &disturbance->noise.get() : nullptr;
    d_motion = disturbance ? disturbance->motion : std::nullopt;
    d_disturbed = disturbance ? disturbance->disturbed : std::span<const DisturbedStep>{};
    d_schedule = d_motion ? within_one_pass(d_config.estimator) : d_config.estimator;
    d_conditions.acquisition = acquisition;
    d_next_step = 0;
    d_grid.begin(layout, header);
}

int FrameEstimator::next_window() const
{
    const FrameLayout& layout = d_grid.layout();
    const int window = window_steps(d_schedule, layout.steps());
    // The headers have been read already, so waiting for them delays nothing.
    const int headers = layout.is_complete() ? layout.last().first_step : layout.steps();
    return std::min(std::max(window, d_next_step == 0 ? headers : 0), layout.steps() - d_next_step);
}

/// A prior that correlates the receive antennas needs them all.
bool FrameEstimator::uses(int antenna) const
{
    return d_conditions.acquisition.antennas[antenna].weight > 0 || !can_leave_antennas_out();
}

void FrameEstimator::load(std::span<const Sample* const> antennas)
{
    std::array<const Sample*, max_antennas> used{};
    std::size_t count = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        if (uses(antenna)) {
            used[count++] = antennas[antenna];
        }
    }
    require(count > 0, "every antenna has the weight 0");
    const auto rows = std::span(used).first(count);
    const int steps = next_window();
    if (d_next_step == 0) {
        d_delay = d_modeller.begin(d_conditions.acquisition, kalman(false).observes(), rows,
                                   d_format->preamble().values);
    }
    d_grid.load(rows, d_next_step, steps, d_modeller.advance(d_delay));
    for (const DisturbedStep& disturbed : d_disturbed) {
        d_grid.distrust_pilots(disturbed.step);
    }
    if (d_next_step == 0) {
        d_conditions =
            measure_conditions(*d_format, d_config, d_conditions.acquisition, d_grid, d_motion);
        if (!d_disturbed.empty()) {
            d_conditions.received_power =
                d_conditions.acquisition.power + d_conditions.acquisition.noise;
        }
    }
    d_next_step += steps;
    d_active = nullptr;
}

KalmanEstimator& FrameEstimator::kalman(bool rough)
{
    return rough || d_cell_noise || can_go_on_from_rough() ? d_on_subcarriers : *d_kalman;
}

/// The taps begin at delay 0, but the cheap passes want the span's centre there.
void FrameEstimator::set_centred(bool is_centred)
{
    const double delay = is_centred ? d_modeller.centre() : 0;
    if (leak() && delay != d_delay) {
        d_grid.rotate(d_modeller.advance(delay - d_delay));
        d_delay = delay;
    }
    if (GuardLeak* own = leak(); own && is_centred) {
        own->begin(d_modeller.advance(delay));
    }
}

double FrameEstimator::hold()
{
    if (std::exchange(d_active, &d_held) == &d_held) {
        return d_held.capacity();
    }
    set_centred(true);
    if (d_grid.first_step() == 0) {
        d_held.begin(d_grid.pilots(), d_modeller.subspace(), d_conditions.acquisition, leak());
    }
    d_held.start(d_grid.view(), {});
    return d_held.capacity();
}

EstimatorTask FrameEstimator::make_task(bool rough)
{
    const Acquisition& acquisition = d_conditions.acquisition;
    // Anything not finite would have spoilt the received power.
    const float measured = d_conditions.received_power - acquisition.noise;
    const float power = measured < 1e12F ? std::max(measured, acquisition.power) : 1;
    const float least_noise = least_noise_share * power;
    const float noise =
        d_config.snr_db || d_cell_noise
            ? acquisition.noise
            : std::max({acquisition.noise, d_conditions.motion_noise(), least_noise});
    const double doppler = d_conditions.model_doppler < 1 ? d_conditions.model_doppler : 1;
    const int drift =
        likely_drift(d_conditions.clock, d_grid.layout().samples(), d_format->longest_echo());
    const StateModel& model =
        d_modeller.model(power, rough ? rough_basis_noise * noise : noise,
                         Motion::jakes(d_config.order, doppler), drift, rough);
    d_modeller.set_durations(d_config.order > 0 ? durations_of(*d_format, d_grid.layout())
                                                : std::vector<double>{});
    return {.model = &model,
            .constellation = d_grid.layout().last().coding.constellation(),
            .links = d_grid.view().links(),
            .noise = noise,
            .least_noise = d_config.snr_db || d_cell_noise ? 0 : least_noise,
            .training_steps = d_grid.pilots().training_steps,
            .rough_stride =
                rough ? static_cast<int>(std::clamp(rough_turns / doppler, 1.0, 4.0)) : 0,
            .cell_noise = d_cell_noise,
            .leak = rough ? leak() : nullptr,
            .training_gaps = d_format->training_gaps()};
}

void FrameEstimator::start(Estimate estimate, const Rows& prior_llrs)
{
    if (d_config.user_estimator) {
        d_active = &d_user;
        d_user.begin(*d_config.user_estimator,
                     {{},
                      d_format->band(),
                      d_grid.pilots().training_steps,
                      d_grid.layout().last().coding.constellation(),
                      d_conditions.acquisition.noise,
                      d_cell_noise ? d_cell_noise->variances() : Rows{},
                      {}},
                     d_config.decoder_in_loop && !d_cell_noise ? d_schedule.iterations : 1);
        d_user.start(d_grid.view(), prior_llrs);
        return;
    }
    if (estimate == Estimate::held || d_schedule.method == Method::held) {
        hold();
        return;
    }
    const bool rough = estimate != Estimate::exact;
    set_centred(rough);
    d_active = &kalman(rough);
    if (d_grid.first_step() == 0) {
        kalman(rough).begin(d_schedule, make_task(rough));
    }
    d_active->start(d_grid.view(), prior_llrs);
    if (estimate == Estimate::rough) { // No later pass will.
        d_on_subcarriers.measure_noise();
    }
}

void FrameEstimator::start_on_profile(const Rows& channel, const Rows& prior_llrs)
{
    const PilotEstimates& pilots = d_grid.pilots();
    Rows shown = pilots.channel.row_range(0, pilots.training_steps * d_grid.view().links());
    const Matrix<float> centred(channel.rows, channel.columns, Domain::complex);
    if (!channel.empty()) {
        rotate_subcarriers(centred, channel, d_modeller.advance(d_delay));
        shown = centred;
    }
    const EstimatorTask task = make_task(false);
    d_modeller.learn_profile(shown, task.noise); // It changes the task's model.
    d_active = &d_on_subcarriers;
    d_on_subcarriers.begin(d_schedule, task);
    d_on_subcarriers.start(d_grid.view(), prior_llrs);
}

void FrameEstimator::copy_centred_channel(Matrix<float>& channel)
{
    const int links = d_grid.view().links();
    channel.reshape(d_grid.steps() * links, d_grid.view().columns(), Domain::complex);
    for (int step = 0; step < d_grid.steps(); ++step) {
        Algebra<float>::copy(channel.group(step, links), d_active->channel(step));
    }
}

void FrameEstimator::copy_channel(Matrix<float>& channel)
{
    copy_centred_channel(channel);
    rotate_subcarriers(channel, channel, d_modeller.advance(-d_delay));
}

void FrameEstimator::learn_profile()
{
    Matrix<float> channel;
    copy_centred_channel(channel);
    if (const auto* model = d_modeller.learn_profile(channel, d_active->noise_variance())) {
        kalman(false).replace_model(*model);
    }
}

void FrameEstimator::append_channel(Samples& channel)
{
    // The correction began at the origin; the reported phase is that at the frame's start.
    const Acquisition& acquisition = d_conditions.acquisition;
    const int first_path = acquisition.span.first;
    const Rows back = d_modeller.advance(first_path - d_delay);
    const Complex scale =
        phasor(acquisition.cfo * first_path) / (acquisition.gain * d_format->amplitude());
    const int transmitters = d_format->code().antennas();
    for (int step = 0; step < d_grid.steps(); ++step) {
        const Rows mean = d_active->channel(step);
        for (int link = 0, row = 0; link < d_antennas * transmitters; ++link) {
            const double weight = acquisition.antennas[link / transmitters].weight;
            const Sample factor = weight > 0 ? Sample(scale / weight) : 0;
            for (int subcarrier = 0; subcarrier < d_format->subcarriers(); ++subcarrier) {
                channel.push_back(
                    weight > 0 ? mean.at(row, subcarrier) * back.at(0, subcarrier) * factor : 0);
            }
            row += uses(link / transmitters) ? 1 : 0;
        }
    }
}

} // namespace gr::kofdm
