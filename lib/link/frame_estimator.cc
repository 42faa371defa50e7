#include "link/frame_estimator.h"

#include "numeric/require.h"
#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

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
    return count_of(format.preamble().trained_subcarriers()) + count_of(uncoded) ==
           format.subcarriers();
}

} // namespace

FrameEstimator::FrameEstimator(const FormatPointer& format, const ReceiverConfig& config,
                               int antennas, NoiseModel* noise_model)
    : d_format(format), d_config(config), d_antennas(antennas), d_noise_model(noise_model),
      d_kalman(noise_model ? std::make_unique<CpEstimator>() : format->make_estimator(config)),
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
        d_rough.emplace(d_leak.emplace(*format));
    }
}

void FrameEstimator::begin(const Acquisition& acquisition, const FrameLayout& layout,
                           const Header& header, const std::optional<AssumedMotion>& motion)
{
    d_motion = motion;
    d_conditions.acquisition = acquisition;
    d_next_step = 0;
    d_grid.begin(layout, header);
}

int FrameEstimator::next_window() const
{
    const FrameLayout& layout = d_grid.layout();
    const int window = window_steps(d_config.estimator, layout.steps());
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
        d_delay = d_modeller.begin(d_conditions.acquisition, rows, d_format->preamble().values);
    }
    d_grid.load(rows, d_next_step, steps, d_modeller.advance(d_delay));
    if (d_next_step == 0) {
        d_conditions =
            measure_conditions(*d_format, d_config, d_conditions.acquisition, d_grid, d_motion);
    }
    d_next_step += steps;
}

/// The taps begin at delay 0, but the cheap passes want the span's centre there.
void FrameEstimator::set_centred(bool is_centred)
{
    const double delay = is_centred ? d_modeller.centre() : 0;
    if (d_leak && delay != d_delay) {
        d_grid.rotate(d_modeller.advance(delay - d_delay));
        d_delay = delay;
    }
    if (d_leak && is_centred) {
        d_leak->begin(d_modeller.advance(delay));
    }
}

double FrameEstimator::hold()
{
    set_centred(true);
    d_active = &d_held;
    if (d_grid.first_step() == 0) {
        d_held.begin(d_grid.pilots(), d_modeller.subspace(), d_conditions.acquisition,
                     d_leak ? &*d_leak : nullptr);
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
        d_config.snr_db || d_noise_model
            ? acquisition.noise
            : std::max({acquisition.noise, d_conditions.motion_noise(), least_noise});
    const double doppler = d_conditions.model_doppler < 1 ? d_conditions.model_doppler : 1;
    const int drift =
        likely_drift(d_conditions.clock, d_grid.layout().samples(), d_format->longest_echo());
    return {.model = &d_modeller.model(power, rough ? rough_basis_noise * noise : noise,
                                       Motion::jakes(d_config.order, doppler), drift, rough),
            .constellation = d_grid.layout().last().coding.constellation(),
            .links = d_grid.view().links(),
            .noise = noise,
            .least_noise = d_config.snr_db || d_noise_model ? 0 : least_noise,
            .training_steps = d_grid.pilots().training_steps,
            .rough_stride =
                rough ? static_cast<int>(std::clamp(rough_turns / doppler, 1.0, 4.0)) : 0,
            .noise_model = d_noise_model};
}

void FrameEstimator::start(const Rows& prior_llrs, bool rough)
{
    if (d_config.user_estimator) {
        d_active = &d_user;
        d_user.begin(*d_config.user_estimator,
                     {{},
                      d_format->band(),
                      d_grid.pilots().training_steps,
                      d_grid.layout().last().coding.constellation(),
                      d_conditions.acquisition.noise,
                      {}},
                     d_config.decoder_in_loop ? d_config.estimator.iterations : 1);
        d_user.start(d_grid.view(), prior_llrs);
        return;
    }
    if (d_config.estimator.method == Method::held) {
        hold();
        return;
    }
    set_centred(rough);
    KalmanEstimator& kalman = rough && d_rough ? *d_rough : *d_kalman;
    d_active = &kalman;
    d_has_measured_noise = false;
    if (d_grid.first_step() == 0) {
        kalman.begin(d_config.estimator, make_task(rough));
    }
    kalman.start(d_grid.view(), prior_llrs);
}

void FrameEstimator::start_rough_attempt()
{
    start({}, true);
    dynamic_cast<CpEstimator&>(*d_active).measure_noise();
    d_has_measured_noise = true;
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
    d_active = d_kalman.get();
    d_kalman->begin(d_config.estimator, task);
    d_kalman->start(d_grid.view(), prior_llrs);
}

bool FrameEstimator::is_rough() const
{
    return is_holding()
               ? d_config.estimator.method != Method::held
               : d_active != &d_user && (d_active != d_kalman.get() || d_kalman->is_rough());
}

bool FrameEstimator::has_white_noise()
{
    // Of white noise's squares, the median is 0.69 of the mean, give or take 0.07 for a hundred.
    constexpr float least_median_share = 0.5F;
    const PilotEstimates& pilots = d_grid.pilots();
    std::vector<float> squares;
    for (int step = 0; step < pilots.training_steps; ++step) {
        const Rows channel = d_active->channel(step);
        for (int link = 0; link < channel.rows; ++link) {
            for (const int subcarrier : pilots.known[step]) {
                squares.push_back(
                    std::norm(pilots.channel.at(step * channel.rows + link, subcarrier) -
                              channel.at(link, subcarrier)));
            }
        }
    }
    const float sum = std::reduce(squares.begin(), squares.end());
    if (!(sum > 0 && sum < std::numeric_limits<float>::max())) {
        return false;
    }
    const auto median = squares.begin() + count_of(squares) / 2;
    std::nth_element(squares.begin(), median, squares.end());
    return *median * static_cast<float>(squares.size()) > least_median_share * sum;
}

double FrameEstimator::capacity()
{
    constexpr int sampled_steps = 8;
    const int stride = divide_up(d_grid.steps(), sampled_steps);
    std::vector<float> squares(d_grid.view().columns());
    std::vector<float> powers;
    for (int step = stride / 2; step < d_grid.steps(); step += stride) {
        const Rows channel = d_active->channel(step);
        Algebra<float>::dot_columns(squares.data(), channel, channel);
        powers.insert(powers.end(), squares.begin(), squares.begin() + d_format->subcarriers());
    }
    const auto count = static_cast<double>(powers.size());
    const double noise = d_conditions.acquisition.noise;
    // An estimate that has lost the channel shrinks, and is scaled up to what was received.
    const double estimated =
        d_format->code().gain() * std::reduce(powers.begin(), powers.end()) / count;
    const double received = (d_conditions.received_power - noise) * d_grid.view().antennas *
                            d_format->code().slots() / d_format->code().symbols();
    const auto scale =
        static_cast<float>(d_format->code().gain() * std::max(received / estimated, 1.0) / noise);
    float bits = 0;
    for (const float power : powers) {
        bits += std::log2(1 + scale * power);
    }
    return bits / count;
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
    if (const auto* model = d_modeller.learn_profile(channel, d_kalman->noise_variance())) {
        d_kalman->replace_model(*model);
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

FrameReport FrameEstimator::report() const
{
    // A pass that measures the noise counts the motion within a step too. A rough one adds its own
    // errors, and on overlap-added blocks the guard's noise.
    const bool is_overlapped = d_rough && d_active == &*d_rough && !d_config.snr_db;
    const double overlap =
        is_overlapped ? 1.0 * d_format->symbol_samples() / d_format->fft_size() : 1;
    const double error = d_active->noise_variance() / overlap;
    const double measured = std::max(error / 2, error - d_conditions.motion_noise());
    const double preambles = d_conditions.acquisition.noise;
    const bool is_unmeasured =
        is_holding() || (is_rough() && !d_has_measured_noise) || d_config.snr_db;
    const double noise = is_unmeasured ? std::min(error, preambles)
                         : is_rough()  ? std::min(measured, preambles)
                                       : measured;
    return make_report(*d_format, d_conditions, noise, d_active->iterations());
}

} // namespace gr::kofdm
