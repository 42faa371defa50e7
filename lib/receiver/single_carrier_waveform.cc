#include "receiver/single_carrier_waveform.h"

#include "modem/pulse.h"
#include "numeric/sample_kernels.h"
#include "sync/doppler.h"
#include "sync/symbol_clock.h"

namespace gr::kofdm {
namespace {

/// Where nothing shows the Doppler spread, in cycles a symbol: 1 kHz at 1 MS/s.
constexpr double unmeasured_symbol_doppler = 0.004;

/// In cycles a codeword. The training codewords cannot tell a faster channel from a slower one.
constexpr double highest_doppler = 1.0 / 32;

/// Oscillators drift even when nothing moves. In cycles a symbol: 10 Hz at 1 MS/s.
constexpr double least_doppler = 4e-5;

/// A model that is too fast costs less than one that is too slow. Empirical: benchmarks/flat.py
/// shows what a change costs.
constexpr double doppler_headroom = 1.3;

/// A flat channel's estimate is that at the band's centre.
constexpr std::array centre{0};

} // namespace

SingleCarrierWaveform::SingleCarrierWaveform(const FormatPointer& format, ReceiverConfig config)
    : d_format(format), d_config(std::move(config)), d_grid(format, false),
      d_ones(1, format->subcarriers(), Domain::complex)
{
    validate(d_config);
    const EstimatorConfig& chosen = d_config.estimator;
    require(chosen.method != Method::held &&
                (chosen.schedule == Schedule::tracking || chosen.schedule == Schedule::cyclic),
            "a single carrier has no method 'held', and no schedule but 'tracking' and 'cyclic': "
            "its forward filters are chosen by tracker, and its preset is 'flat-paper'");
    require(chosen.window == 0 && !chosen.use_prefix && !d_config.delay_span && !d_config.prior &&
                !d_config.user_estimator,
            "window, use_prefix, delay_span, prior and estimator are for OFDM, not for a single "
            "carrier");
    require(d_config.order > 0, "a single carrier needs an order of 1 or 2");
    require_range("doppler_hz", d_config.doppler_hz.value_or(0), 0,
                  highest_doppler * format->sample_rate() /
                      (samples_per_symbol * format->code().slots()));
    std::fill_n(d_ones.re, d_ones.columns, 1.0F);
}

void SingleCarrierWaveform::load(const ReceivedField& field)
{
    d_field = &field;
    d_noise = nullptr;
    match(*field.samples, true);
}

Abilities SingleCarrierWaveform::abilities() const
{
    // A header has few training codewords before it, and its own data make up for that.
    constexpr int header_passes = 3;
    return {.passes = header_passes};
}

void SingleCarrierWaveform::load_cleaned(NoiseModel& noise, Disturbance disturbance,
                                         const Rows& llrs)
{
    d_noise = &noise;
    if (!llrs.empty()) {
        return;
    }
    std::vector<Samples> blanked = *d_field->samples;
    d_has_blanked = false;
    for (Samples& antenna : blanked) {
        d_blanker.measure(antenna);
        d_has_blanked |= d_blanker.blank_impulses(antenna) > 0;
    }
    match(blanked, disturbance == Disturbance::modelled);
}

/// In cycles a step.
double SingleCarrierWaveform::slow_doppler() const
{
    return std::min(unmeasured_symbol_doppler * d_format->code().slots(), highest_doppler / 2) *
           d_format->subcarriers();
}

void SingleCarrierWaveform::match(const std::vector<Samples>& samples, bool measures_motion)
{
    const Acquisition& acquisition = d_field->acquisition;
    const FrameLayout& layout = d_field->layout;
    const int slots = d_format->code().slots();
    const int stf = layout.fields[0].samples;
    // The timing holds at the STF's middle. A header is too short to show a drift.
    const double drift =
        layout.is_complete() ? measure_symbol_clock(samples, acquisition.timing + stf / 2.0) : 0;
    const double first = acquisition.timing + stf - pulse_reach + drift * (stf / 2.0 - pulse_reach);
    std::size_t used = 0;
    for (int antenna = 0; antenna < count_of(samples); ++antenna) {
        if (acquisition.antennas[antenna].weight > 0) {
            d_symbols.resize(std::max(d_symbols.size(), used + 1));
            Samples& symbols = d_symbols[used++];
            symbols.resize(static_cast<std::size_t>(layout.steps()) * d_format->subcarriers() *
                           slots);
            match_pulses(samples[antenna], first, samples_per_symbol * (1 + drift), symbols);
        }
    }
    d_symbols.resize(used);
    d_grid.begin(layout, d_field->header);
    fill_grid();
    d_conditions = {acquisition, {}, slow_doppler(), slow_doppler(), d_grid.mean_power()};
    if (measures_motion && layout.is_complete()) {
        measure_training();
    }
    pin_conditions(*d_format, d_config, d_conditions);
}

void SingleCarrierWaveform::fill_grid()
{
    d_rows.resize(d_symbols.size());
    std::array<const Sample*, max_antennas> rows{};
    for (std::size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        to_rows(d_symbols[antenna], d_format->code().slots(), d_format->subcarriers(),
                d_rows[antenna]);
        rows[antenna] = d_rows[antenna].data();
    }
    d_grid.load(std::span(rows).first(d_rows.size()), 0, d_field->layout.steps(), d_ones);
}

/// The training codewords come at even intervals, like the pilots of one subcarrier. They give the
/// Doppler spread, and the CFO that the preamble left.
void SingleCarrierWaveform::measure_training()
{
    const auto columns = d_grid.layout().last().plan->pilots(d_grid.steps() - 1);
    const int per_step = count_of(columns);
    const int links = d_grid.view().links();
    d_training.reset(d_grid.steps() * per_step * links, padded_size(1), Domain::complex);
    for (int index = 0; index < d_grid.steps() * per_step; ++index) {
        for (int link = 0; link < links; ++link) {
            d_training.set(index * links + link, 0,
                           d_grid.pilots().channel.at(index / per_step * links + link,
                                                      columns[index % per_step]));
        }
    }
    PilotEstimates training;
    training.grid = d_grid.view();
    training.grid.unknown.rows = d_grid.steps() * per_step;
    training.channel = d_training;
    training.comparable.assign(training.steps(), centre);
    training.noise_gain = d_grid.pilots().noise_gain;
    const auto motion = measure_motion(*d_format, training, d_conditions.acquisition);
    if (!motion) {
        return;
    }
    const double cfo = motion->cfo * per_step / d_format->step_samples();
    const int first = d_grid.layout().fields[0].samples - pulse_reach;
    for (Samples& symbols : d_symbols) {
        derotate(symbols, 0, phasor(-cfo * first), cfo * samples_per_symbol, symbols.data());
    }
    fill_grid();
    d_conditions.acquisition.cfo += cfo;
    d_conditions.doppler = motion->doppler * per_step;
    d_conditions.model_doppler = doppler_headroom * motion->safe_doppler * per_step;
}

int SingleCarrierWaveform::start(Estimate /*estimate*/, int /*first_step*/, const Rows& prior_llrs)
{
    const Acquisition& acquisition = d_conditions.acquisition;
    // Anything not finite would have spoilt the received power.
    const float measured = d_conditions.received_power - acquisition.noise;
    const float power = measured < 1e12F ? std::max(measured, acquisition.noise / 10) : 1;
    const double per_codeword = d_conditions.model_doppler / d_format->subcarriers();
    const double doppler =
        std::max(std::min(highest_doppler, per_codeword), least_doppler * d_format->code().slots());
    const Coding& coding = d_grid.layout().last().coding;
    if (d_config.tracker) {
        TrackerConfig config;
        config.tracker = *d_config.tracker;
        config.antennas = d_grid.view().antennas;
        config.doppler = doppler;
        config.noise_variance = acquisition.noise;
        d_tracked.begin(d_format->code(), coding.mcs.modulation, config, power);
    } else {
        d_smoother.begin(d_config.estimator,
                         {.constellation = coding.constellation(),
                          .order = d_config.order,
                          .doppler = doppler,
                          .power = power,
                          .noise = std::max(acquisition.noise, least_noise_share * power),
                          .least_noise = d_config.snr_db || d_noise ? 0 : least_noise_share * power,
                          .cell_noise = d_noise});
    }
    estimator().start(d_grid.view(), prior_llrs);
    return d_grid.steps();
}

ChannelEstimator& SingleCarrierWaveform::estimator()
{
    return d_config.tracker ? static_cast<ChannelEstimator&>(d_tracked) : d_smoother;
}

ChannelAxes SingleCarrierWaveform::axes() const
{
    return {ChannelAxes::of(*d_format).step_seconds / d_format->subcarriers(),
            d_format->code().antennas(), centre};
}

/// That of each codeword.
void SingleCarrierWaveform::append_channel(Samples& channel)
{
    const Acquisition& acquisition = d_conditions.acquisition;
    const int transmitters = d_format->code().antennas();
    for (int step = 0; step < d_grid.steps(); ++step) {
        const Rows mean = estimator().channel(step);
        for (int column = 0; column < mean.columns; ++column) {
            for (int link = 0, row = 0; link < count_of(*d_field->samples) * transmitters; ++link) {
                const double scale = acquisition.antennas[link / transmitters].weight *
                                     acquisition.gain * d_format->amplitude();
                channel.emplace_back(scale > 0 ? Complex(mean.at(row++, column)) / scale : 0);
            }
        }
    }
}

} // namespace gr::kofdm
