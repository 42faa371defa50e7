#include "phy/frame_estimator.h"

#include "dsp/padded_estimator.h"
#include "dsp/require.h"
#include "dsp/tone_estimator.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {
namespace {

/// Where nothing shows the Doppler spread, in cycles an OFDM symbol: 2.5 kHz for 802.11p.
constexpr double unmeasured_doppler = 0.02;

/// A model that is too fast costs little and one that is too slow loses the channel.
constexpr double doppler_headroom = 1.6;

/// A rough start updates the smoother once in this many cycles of the Doppler frequency.
constexpr double rough_turns = 0.07;

/// It also leaves out the eigenvectors that would not matter under this much more noise.
constexpr float rough_basis_noise = 5;

/// Oscillators drift even when nothing moves. In cycles a step.
constexpr double least_doppler = 3e-4;

std::unique_ptr<dsp::Estimator> make_padded_estimator(const FrameFormat& format,
                                                      const ReceiverConfig& config)
{
    require(!config.estimator.use_prefix, "a known guard does not allow use_prefix");
    const int taps = config.prior ? count_of(config.prior->delays) : format.guard_samples() + 1;
    const int pilots = std::min(format.link().pilots.count, format.link().pilots.first_count);
    require(config.order > 0 || pilots >= taps,
            "at order 0 each block stands alone and needs as many pilots as taps, but has ", pilots,
            " for ", taps);
    return std::make_unique<dsp::PaddedEstimator>(format.carriers(), format.fft_size(),
                                                  format.known_guard());
}

std::unique_ptr<dsp::Estimator> make_tone_estimator(const FrameFormat& format,
                                                    const EstimatorConfig& config)
{
    if (!config.use_prefix) {
        return std::make_unique<dsp::ToneEstimator>();
    }
    require(format.code().antennas() == 1 && format.link().bands.size() == 1,
            "use_prefix needs a link with one transmit antenna and one user");
    require(config.method != Method::held && config.method != Method::pilots,
            "use_prefix needs a method that uses the data");
    return std::make_unique<dsp::ToneEstimator>(
        dsp::PrefixObservation(format.carriers(), format.fft_size(), format.guard_samples()));
}

} // namespace

FrameEstimator::FrameEstimator(FormatPointer format, const ReceiverConfig& config, int antennas)
    : d_format(std::move(format)), d_config(config),
      d_modeller(d_format, config, antennas * d_format->code().antennas()),
      d_grid(d_format, antennas, config.estimator.use_prefix),
      d_can_hold(!d_format->has_known_guard() &&
                 count_of(d_format->trained_tones()) == d_format->tones())
{
    dsp::validate(config.estimator);
    require(d_can_hold || config.estimator.method != Method::held,
            "the method 'held' needs a cyclic prefix, and a preamble that covers every carrier");
    require_range("order", config.order, 0, 2);
    require_range("snr_db", config.snr_db.value_or(0), -20, 50);
    if (config.doppler_hz) {
        require_range("doppler_hz", *config.doppler_hz, 0,
                      0.3 * d_format->link().sample_rate / d_format->step_samples());
    }
    d_estimator = d_format->has_known_guard() ? make_padded_estimator(*d_format, config)
                                              : make_tone_estimator(*d_format, config.estimator);
}

void FrameEstimator::begin(const Acquisition& acquisition, const std::optional<Header>& header)
{
    d_acquisition = acquisition;
    d_constellation = header ? dsp::Constellation(header->mcs.modulation)
                             : d_format->header_section().constellation();
    d_steps = header ? d_format->frame_steps(*header) : d_format->header_section().end_step();
    d_next_step = 0;
    d_grid.set_header(header);
}

int FrameEstimator::next_window() const
{
    const int window = dsp::window_steps(d_config.estimator, d_steps);
    // The header has been read already, so waiting for it delays nothing.
    const int least = d_next_step == 0 ? d_format->header_section().end_step() : 0;
    return std::min(std::max(window, least), d_steps - d_next_step);
}

void FrameEstimator::load(std::span<const Sample* const> rows)
{
    const int steps = next_window();
    if (d_next_step == 0) {
        d_delay = d_modeller.begin(d_acquisition, rows);
    }
    d_grid.load(rows, d_next_step, steps, d_modeller.advance(d_delay));
    if (d_next_step == 0) {
        measure_frame();
    }
    d_next_step += steps;
}

void FrameEstimator::measure_frame()
{
    d_received_power = d_grid.mean_power();
    d_clock = {.drift = 0, .doubt = likely_clock_error};
    d_doppler = d_model_doppler = unmeasured_doppler * d_format->code().slots();
    if (is_whole_frame() && d_steps > d_format->header_section().end_step()) {
        if (const auto motion = measure_motion(d_grid, d_acquisition)) {
            const double frequency = motion->offset / d_format->step_samples();
            d_grid.derotate(frequency);
            d_acquisition.frequency += frequency;
            d_doppler = motion->doppler;
            // Half of the preamble's measure of noise was the change between its two symbols.
            d_acquisition.noise =
                std::max(d_acquisition.noise / 2, d_acquisition.noise - 3 * leakage());
            d_model_doppler = std::max(doppler_headroom * motion->safe_doppler, least_doppler);
        }
        if (d_clock.doubt * d_format->frame_samples(d_steps) > harmless_drift) {
            d_clock = measure_clock(d_grid, d_acquisition);
        }
    }
    if (d_config.snr_db) {
        const double share = noise_per_signal() * std::pow(10.0, -*d_config.snr_db / 10);
        d_acquisition.noise = static_cast<float>(d_received_power * share / (1 + share));
    }
    if (d_config.doppler_hz) {
        d_doppler = d_model_doppler =
            *d_config.doppler_hz * d_format->step_samples() / d_format->link().sample_rate;
    }
}

double FrameEstimator::hold()
{
    d_holding = true;
    if (d_grid.first_step() == 0) {
        d_held.estimate(d_grid, d_modeller.subspace(), d_acquisition.power, d_acquisition.noise);
    }
    d_held.follow(d_grid);
    return d_held.capacity(d_grid);
}

/// The model holds the channel still during a step; what it does meanwhile acts as noise.
float FrameEstimator::motion_noise() const
{
    const double radians = two_pi * d_doppler;
    return static_cast<float>(d_acquisition.power * radians * radians / 24);
}

/// The power that the motion within one symbol spreads to other tones.
float FrameEstimator::leakage() const
{
    const double share = static_cast<double>(d_format->fft_size()) / d_format->step_samples();
    return motion_noise() * static_cast<float>(share * share);
}

/// In samples, beyond what the margin of the preamble's span takes.
int FrameEstimator::likely_drift() const
{
    const double samples =
        (std::abs(d_clock.drift) + 1.5 * d_clock.doubt) * d_format->frame_samples(d_steps);
    return static_cast<int>(std::min(samples + 0.3, d_format->longest_echo() / 2.0));
}

void FrameEstimator::start(const dsp::Rows& priors, bool rough)
{
    if (d_config.estimator.method == Method::held) {
        hold();
        return;
    }
    d_holding = false;
    if (d_grid.first_step() == 0) {
        // Anything not finite would have spoilt the received power.
        const float measured = d_received_power - d_acquisition.noise;
        const float power = measured < 1e12F ? std::max(measured, d_acquisition.power) : 1;
        const float least_noise = least_noise_share * power;
        const float noise = d_config.snr_db
                                ? d_acquisition.noise
                                : std::max({d_acquisition.noise, motion_noise(), least_noise});
        const double doppler = d_model_doppler < 1 ? d_model_doppler : 1;
        d_estimator->begin(
            d_config.estimator,
            {.model =
                 &d_modeller.model(power, rough ? rough_basis_noise * noise : noise,
                                   dsp::Motion::jakes(d_config.order, doppler), likely_drift()),
             .constellation = d_constellation,
             .links = d_grid.view().links(),
             .noise = noise,
             .least_noise = d_config.snr_db ? 0 : least_noise,
             .training_steps = d_format->training_steps(),
             .rough_stride =
                 rough ? static_cast<int>(std::clamp(rough_turns / doppler, 1.0, 4.0)) : 0});
    }
    d_estimator->start(d_grid.view(), priors);
}

void FrameEstimator::learn_profile()
{
    const int links = d_grid.view().links();
    dsp::Matrix<float> channel(d_grid.steps() * links, d_grid.view().columns(),
                               dsp::Field::complex);
    for (int step = 0; step < d_grid.steps(); ++step) {
        dsp::Algebra<float>::copy(channel.group(step, links), d_estimator->channel(step));
    }
    if (const auto* model = d_modeller.learn_profile(channel, d_estimator->noise())) {
        d_estimator->replace_model(*model);
    }
}

void FrameEstimator::run(const dsp::Rows& priors)
{
    start(priors);
    while (can_iterate()) {
        iterate(priors);
    }
}

void FrameEstimator::equalize(int first, const dsp::Rows& symbols, const dsp::Rows& precision)
{
    for (int step = std::max(first, 0); step < d_grid.steps(); ++step) {
        const dsp::StepView now = view(step);
        dsp::equalize(now.tones, now.belief, symbols.group(step, d_format->code().symbols()),
                      precision.group(step));
    }
}

void FrameEstimator::append_channel(Samples& channel)
{
    // The correction began at the origin; the reported phase is that at the frame's start.
    const int first_path = d_acquisition.span.first;
    const dsp::Rows back = d_modeller.advance(first_path - d_delay);
    const auto scale = Sample(phasor(d_acquisition.frequency * first_path) /
                              (d_acquisition.gain * d_format->tone_amplitude()));
    const int links = d_grid.view().links();
    for (int step = 0; step < d_grid.steps(); ++step) {
        const dsp::Rows mean = d_holding ? d_held.belief(step).mean : d_estimator->channel(step);
        for (int link = 0; link < links; ++link) {
            for (int tone = 0; tone < d_format->tones(); ++tone) {
                channel.push_back(mean.at(link, tone) * back.at(0, tone) * scale);
            }
        }
    }
}

/// At a tone, if both are equally strong over the whole band. Other users count as signal.
double FrameEstimator::noise_per_signal() const
{
    const double amplitude = transmit_amplitude / d_format->tone_amplitude();
    return amplitude * amplitude;
}

FrameReport FrameEstimator::report() const
{
    const double rate = d_format->link().sample_rate;
    const double error = d_holding ? d_acquisition.noise : d_estimator->noise();
    const double noise = d_holding || is_rough() || d_config.snr_db
                             ? std::min<double>(error, d_acquisition.noise)
                             : std::max(error / 2, error - motion_noise());
    const double signal = std::max(d_received_power - noise, 0.01 * noise);
    return {.snr_db = 10 * std::log10(noise_per_signal() * signal / noise),
            .cfo_hz = d_acquisition.frequency * rate,
            .doppler_hz = d_doppler * rate / d_format->step_samples(),
            .iterations = d_holding ? 0 : d_estimator->iterations()};
}

} // namespace gr::kofdm::phy
