#include "link/flat_frame_receiver.h"

#include "modem/pulse.h"
#include "numeric/sample_kernels.h"
#include "sync/doppler.h"
#include "sync/symbol_clock.h"

namespace gr::kofdm {
namespace {

/// Where nothing shows the Doppler spread, in cycles a symbol: 1 kHz at 1 MS/s.
constexpr double unmeasured_doppler = 0.004;

/// In cycles a codeword. The training codewords cannot tell a faster channel from a slower one.
constexpr double highest_doppler = 1.0 / 32;

/// Oscillators drift even when nothing moves. In cycles a symbol: 10 Hz at 1 MS/s.
constexpr double least_doppler = 4e-5;

/// A model that is too fast costs less than one that is too slow. Empirical: benchmarks/flat.py
/// shows what a change costs.
constexpr double doppler_headroom = 1.3;

constexpr int header_iterations = 2;

/// A flat channel's estimate is that at the band's centre.
constexpr std::array centre{0};

} // namespace

FlatFrameReceiver::FlatFrameReceiver(const FormatPointer& format, ReceiverConfig config,
                                     int antennas)
    : d_format(format), d_config(std::move(config)), d_antennas(antennas), d_grid(format, false),
      d_decoder(format), d_ones(1, format->subcarriers(), Domain::complex)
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

std::optional<Header> FlatFrameReceiver::read_header(const Acquisition& acquisition,
                                                     const FrameLayout& layout,
                                                     const Header& earlier,
                                                     const std::vector<Samples>& samples)
{
    d_header = earlier;
    load(acquisition, layout, samples, 0);
    start_window(0, {});
    for (int iteration = 0;; ++iteration) {
        detect();
        d_decoder.demap();
        const auto header = d_decoder.read_header(earlier);
        if (header || iteration == header_iterations) {
            return header;
        }
        estimator().iterate(d_decoder.feedback());
    }
}

Reception FlatFrameReceiver::receive(const Frame& frame, std::vector<Samples>& samples,
                                     Effort effort)
{
    d_header = frame.header;
    d_reception = {};
    // The STF's middle, where its timing holds.
    const FrameLayout layout = d_format->layout(frame.header);
    const double anchor = frame.acquisition.timing + layout.fields[0].samples / 2.0;
    load(frame.acquisition, layout, samples, measure_symbol_clock(samples, anchor));
    measure_training();
    pin_conditions(*d_format, d_config, d_conditions);
    run_turbo_loop(*this, {.estimator = d_config.estimator,
                           .decoder_in_loop = d_config.decoder_in_loop,
                           .stop_on_crc = d_config.stop_on_checksum,
                           .one_pass = effort.one_pass});
    d_reception.report = make_report(*d_format, d_conditions, estimator().noise_variance(),
                                     estimator().iterations());
    d_reception.evm_db = d_decoder.evm_db();
    if (effort.with_unchecked && !d_reception.is_whole) {
        d_reception.unchecked = d_decoder.unchecked_payload(d_header);
    }
    if (effort.with_details) {
        add_details();
    }
    return std::move(d_reception);
}

void FlatFrameReceiver::load(const Acquisition& acquisition, const FrameLayout& layout,
                             const std::vector<Samples>& samples, double drift)
{
    const int slots = d_format->code().slots();
    const int stf = layout.fields[0].samples;
    const double first = acquisition.timing + stf - pulse_reach + drift * (stf / 2.0 - pulse_reach);
    std::size_t used = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        if (acquisition.antennas[antenna].weight > 0) {
            d_symbols.resize(std::max(d_symbols.size(), used + 1));
            Samples& symbols = d_symbols[used++];
            symbols.resize(static_cast<std::size_t>(layout.steps()) * d_format->subcarriers() *
                           slots);
            match_pulses(samples[antenna], first, samples_per_symbol * (1 + drift), symbols);
        }
    }
    d_symbols.resize(used);
    d_decoder.begin(layout.last());
    d_grid.begin(layout, d_header);
    fill_grid(layout.steps());
    const double doppler =
        std::min(unmeasured_doppler * slots, highest_doppler / 2) * d_format->subcarriers();
    d_conditions = {acquisition, {}, doppler, doppler, d_grid.mean_power()};
}

void FlatFrameReceiver::fill_grid(int steps)
{
    d_rows.resize(d_symbols.size());
    std::array<const Sample*, max_antennas> rows{};
    for (std::size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        to_rows(d_symbols[antenna], d_format->code().slots(), d_format->subcarriers(),
                d_rows[antenna]);
        rows[antenna] = d_rows[antenna].data();
    }
    d_grid.load(std::span(rows).first(d_rows.size()), 0, steps, d_ones);
}

/// The training codewords come at even intervals, like the pilots of one subcarrier. They give the
/// Doppler spread, and the CFO that the preamble left.
void FlatFrameReceiver::measure_training()
{
    const auto columns = d_grid.layout().last().plan->pilots(steps() - 1);
    const int per_step = count_of(columns);
    const int links = d_grid.view().links();
    d_training.reset(steps() * per_step * links, padded_size(1), Domain::complex);
    for (int index = 0; index < steps() * per_step; ++index) {
        for (int link = 0; link < links; ++link) {
            d_training.set(index * links + link, 0,
                           d_grid.pilots().channel.at(index / per_step * links + link,
                                                      columns[index % per_step]));
        }
    }
    PilotEstimates training;
    training.grid = d_grid.view();
    training.grid.unknown.rows = steps() * per_step;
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
    fill_grid(steps());
    d_conditions.acquisition.cfo += cfo;
    d_conditions.doppler = motion->doppler * per_step;
    d_conditions.model_doppler = doppler_headroom * motion->safe_doppler * per_step;
}

int FlatFrameReceiver::start_window(int /*first_step*/, const Rows& prior_llrs)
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
                          .least_noise = d_config.snr_db ? 0 : least_noise_share * power});
    }
    estimator().start(d_grid.view(), prior_llrs);
    return steps();
}

ChannelEstimator& FlatFrameReceiver::estimator()
{
    return d_config.tracker ? static_cast<ChannelEstimator&>(d_tracked) : d_smoother;
}

Verdict FlatFrameReceiver::decode()
{
    d_decoder.demap();
    d_decoder.read_payloads(d_header, d_reception);
    return d_reception.is_whole ? Verdict::good
                                : verdict_on_failure(d_decoder.information_margin());
}

/// The channel of each codeword, in the input's units.
void FlatFrameReceiver::add_details()
{
    const Acquisition& acquisition = d_conditions.acquisition;
    const int transmitters = d_format->code().antennas();
    d_reception.axes = {ChannelAxes::of(*d_format).step_seconds / d_format->subcarriers(),
                        transmitters, centre};
    d_reception.symbols = d_decoder.data_symbols();
    for (int step = 0; step < steps(); ++step) {
        const Rows mean = estimator().channel(step);
        for (int column = 0; column < mean.columns; ++column) {
            for (int link = 0, row = 0; link < d_antennas * transmitters; ++link) {
                const double scale = acquisition.antennas[link / transmitters].weight *
                                     acquisition.gain * d_format->amplitude();
                d_reception.channel.emplace_back(scale > 0 ? Complex(mean.at(row++, column)) / scale
                                                           : 0);
            }
        }
    }
}

} // namespace gr::kofdm
