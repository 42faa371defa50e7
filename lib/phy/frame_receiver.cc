#include "phy/frame_receiver.h"

#include "dsp/interpolation.h"

#include <array>

namespace gr::kofdm::phy {
namespace {

/// The held estimate is tried first if it leaves this many bits a symbol to spare.
constexpr double spare_capacity = 2;

/// Iteration cannot save a frame whose soft bits hold less than this share of what the code needs.
constexpr double hopeless_margin = 0.7;

/// A learned delay profile makes the model complex, so only a stubborn frame pays for it.
constexpr int iterations_before_profile = dsp::rough_iterations + 1;

constexpr double largest_drift = 300e-6;

} // namespace

FrameReceiver::FrameReceiver(const FormatPointer& format, const ReceiverConfig& config,
                             int antennas)
    : d_format(format), d_config(config), d_demodulator(format, config.estimator.use_prefix),
      d_estimator(format, config, antennas), d_decoder(format), d_rows(antennas)
{
    d_config.decoder_in_loop = config.decoder_in_loop && format->header_section().is_coded();
}

std::optional<Header> FrameReceiver::read_header(const Acquisition& acquisition,
                                                 const std::vector<Samples>& samples)
{
    begin(acquisition, std::nullopt, samples);
    std::optional<Header> header;
    if (d_estimator.can_hold()) {
        d_estimator.hold();
        equalize_window();
        header = d_decoder.read_header();
    }
    if (!header && (d_decoder.section().steps > 1 || !d_estimator.can_hold())) {
        d_estimator.start();
        equalize_window();
        header = d_decoder.read_header();
    }
    return header;
}

void FrameReceiver::load(const Frame& frame, std::vector<Samples>& samples)
{
    begin(frame.acquisition, frame.header, samples);
    // A drift that leaves the guard spoils its own measurement, so it may take a second round.
    for (int round = 0; round < 2; ++round) {
        const auto [drift, doubt] = d_estimator.clock();
        if (!(std::abs(drift) > std::max(2 * doubt, harmless_drift / count_of(samples[0])) &&
              std::abs(drift) < largest_drift)) {
            return;
        }
        for (auto& antenna : samples) {
            dsp::resample(antenna, drift, d_format->symbol_start(1));
        }
        begin(frame.acquisition, frame.header, samples);
    }
}

Reception FrameReceiver::receive(const Frame& frame, std::vector<Samples>& samples, Effort effort)
{
    Reception reception;
    const Mcs mcs = frame.header.mcs;
    load(frame, samples);

    const double bits = dsp::Constellation(mcs.modulation).bits() * dsp::value_of(mcs.rate);
    if (takes_short_cuts() && d_estimator.can_hold() &&
        d_estimator.hold() > bits + spare_capacity) {
        equalize_window();
        reception.payload = d_decoder.read_payload(frame.header);
        reception.report = d_estimator.report();
    }
    if (!reception.payload && !iterates_in_place()) {
        sweep_windows(frame, reception, effort);
    } else if (!reception.payload) {
        iterate_in_place(frame.header, reception, effort.one_pass);
    }
    if (effort.with_details && reception.channel.empty()) {
        if (d_estimator.is_rough()) {
            d_estimator.start(reception.report.iterations > 1 ? d_decoder.feedback() : dsp::Rows{});
            equalize_window();
        }
        d_estimator.append_channel(reception.channel);
    }
    if (effort.with_details) {
        reception.symbols = d_decoder.data_symbols();
    }
    return reception;
}

/// Detection, decoding and smoothing take turns on the whole frame.
void FrameReceiver::iterate_in_place(const Header& header, Reception& reception, bool one_pass)
{
    const bool decodes_each_time = d_config.decoder_in_loop || d_config.stop_on_checksum;
    d_estimator.start({}, takes_short_cuts() && d_config.decoder_in_loop);
    while (true) {
        const bool is_last = one_pass || !d_estimator.can_iterate();
        if (decodes_each_time || is_last) {
            equalize_window();
            reception.payload = d_decoder.read_payload(header);
            if (is_last ||
                (d_config.stop_on_checksum &&
                 (reception.payload || d_decoder.information_margin() < hopeless_margin))) {
                break;
            }
        }
        if (d_config.decoder_in_loop && d_config.estimator.schedule == Schedule::tracking &&
            d_estimator.report().iterations == iterations_before_profile) {
            d_estimator.learn_profile();
        }
        d_estimator.iterate(d_config.decoder_in_loop ? d_decoder.feedback() : dsp::Rows{});
    }
    reception.report = d_estimator.report();
}

/// Each window or step iterates to its end before the next, so the decoder can only ask for another
/// sweep over all of them.
void FrameReceiver::sweep_windows(const Frame& frame, Reception& reception, Effort effort)
{
    const Method method = d_config.estimator.method;
    const bool can_learn = !effort.one_pass && d_config.decoder_in_loop && method != Method::held &&
                           method != Method::pilots;
    const int steps = d_decoder.section().end_step();
    dsp::Rows priors;
    for (int sweep = 1;; ++sweep) {
        reception.channel.clear();
        for (int step = 0; step < steps; step += d_estimator.grid().steps()) {
            if (step > 0 || sweep > 1) {
                load_window(step);
            }
            const int height = priors.rows / steps;
            d_estimator.run(priors.row_range(step * height, d_estimator.grid().steps() * height));
            equalize_window();
            if (effort.with_details) {
                d_estimator.append_channel(reception.channel);
            }
        }
        reception.payload = d_decoder.read_payload(frame.header);
        reception.report = d_estimator.report();
        if (!can_learn || sweep == d_config.estimator.iterations ||
            (d_config.stop_on_checksum &&
             (reception.payload || d_decoder.information_margin() < hopeless_margin))) {
            return;
        }
        priors = d_decoder.feedback();
        d_estimator.begin(frame.acquisition, frame.header);
    }
}

/// The papers' methods run as published, without them.
bool FrameReceiver::takes_short_cuts() const
{
    return d_config.stop_on_checksum && d_config.estimator.method == Method::ep &&
           d_config.estimator.schedule == Schedule::tracking && !d_config.estimator.use_prefix &&
           !d_format->has_known_guard() && d_estimator.is_whole_frame();
}

bool FrameReceiver::iterates_in_place() const
{
    return d_estimator.is_whole_frame() && dsp::cycles(d_config.estimator.schedule);
}

void FrameReceiver::begin(const Acquisition& acquisition, const std::optional<Header>& header,
                          const std::vector<Samples>& samples)
{
    d_decoder.begin(header);
    for (std::size_t antenna = 0; antenna < samples.size(); ++antenna) {
        d_demodulator.demodulate(samples[antenna], d_decoder.section().end_step(), d_rows[antenna]);
    }
    d_estimator.begin(acquisition, header);
    load_window(0);
}

void FrameReceiver::load_window(int first_step)
{
    const std::ptrdiff_t symbol =
        static_cast<std::ptrdiff_t>(first_step) * d_format->code().slots();
    std::array<const Sample*, max_antennas> rows{};
    for (std::size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        rows[antenna] = d_rows[antenna].data() + symbol * d_demodulator.row_size();
    }
    d_estimator.load(std::span(rows).first(d_rows.size()));
}

void FrameReceiver::equalize_window()
{
    const int first = d_estimator.grid().first_step();
    const int steps = d_estimator.grid().steps();
    const int symbols = d_format->code().symbols();
    d_estimator.equalize(d_decoder.section().first_step - first,
                         d_decoder.symbols().row_range(first * symbols, steps * symbols),
                         d_decoder.precision().row_range(first, steps));
}

} // namespace gr::kofdm::phy
