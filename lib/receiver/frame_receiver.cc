#include "receiver/frame_receiver.h"

#include "interference/whitening_filter.h"
#include "numeric/sample_kernels.h"
#include "sync/fft_window.h"
#include "sync/significance.h"

#include <numeric>

namespace gr::kofdm {
namespace {

/// A body's receiver keeps room for its largest frame, about 30 bytes for each coded bit. Those
/// that are idle may together keep room for so many bits: the longest 802.11ac frame's.
constexpr int most_idle_bits = 1 << 20;

/// A span is fitted as if the noise were at least this strong, as it is for a preamble.
constexpr float span_noise_share = 1e-4F;

/// The channel is smooth if its span leaves less than so many times the noise, and this share.
constexpr float unexplained_noise = 4;
constexpr float unexplained_share = 3e-3F;

/// What describes one transmit antenna and a long guard does not hold for every body.
ReceiverConfig body_config(const FrameFormat& body, ReceiverConfig config)
{
    config.estimator.use_prefix = false;
    if (body.code().antennas() > 1) {
        config.prior.reset();
    }
    if (config.delay_span) {
        config.delay_span = std::min(*config.delay_span, 2 * body.longest_echo());
    }
    if (config.doppler_hz) {
        config.doppler_hz = std::min(
            *config.doppler_hz, highest_model_doppler * body.sample_rate() / body.step_samples());
    }
    return config;
}

} // namespace

FrameReceiver::Body::Body(const FormatPointer& own, const ReceiverConfig& config, int antennas)
    : format(own), demodulator(*own, false), training(own, false),
      spans(own->band(), own->fft_size(), own->delay_unit(), own->training_gaps()),
      receiver(own, body_config(*own, config), antennas)
{
}

FrameReceiver::FrameReceiver(const FormatPointer& format, const ReceiverConfig& config,
                             int antennas)
    : d_format(format), d_config(config), d_antennas(antennas), d_opening(format, config, antennas),
      d_widest_span(widest_span(*format)), d_rows(antennas)
{
    // Most bodies share this one's eigenvectors, which are too slow to make while samples flow.
    if (const FormatPointer body = format->any_body()) {
        d_bodies.try_emplace(body, body, config, antennas);
    }
}

Reception FrameReceiver::receive(const Frame& frame, std::vector<Samples>& samples, Request request,
                                 Allowance allowance)
{
    const FormatPointer body_format = d_format->body(frame.header);
    const FrameFormat& format = body_format ? *body_format : *d_format;
    const Field place = body_format ? d_format->layout(frame.header).last() : Field{};
    ReceivedField field{format.layout(frame.header), frame.header, frame.acquisition, &samples};
    if (frame.filter && d_antennas == 1) {
        field.whitening = frame.filter->taps_between(0, 0);
        derotate(field.whitening, 0, 1, frame.acquisition.cfo, field.whitening.data());
    }

    // A frame that cannot pay for one pass is read as far as it can.
    const double heard =
        std::min<double>(frame.heard.value_or(frame.samples), allowance.work / least_work);
    const bool is_cut = heard < frame.samples - place.extension;
    bool is_lost = false;
    if (is_cut) {
        const double payload = heard - place.first_sample - field.layout.last().first_sample;
        Header cut = frame.header;
        // The decoder needs some bits beyond the last that counts.
        cut.heard_steps =
            static_cast<int>(std::max(std::ceil(payload / format.step_samples()), 0.0)) + 1;
        // An aggregate is lost too if not even its first codeword was heard.
        is_lost = !cut.is_aggregate ||
                  format.layout(cut).last().samples > *cut.heard_steps * format.step_samples();
        cut.is_aggregate = !is_lost;
        field.header = cut;
        field.layout = format.layout(cut);
    }
    for (Samples& antenna : samples) {
        antenna.resize(place.first_sample + field.layout.samples() + place.slack);
    }

    FieldReceiver* receiver = &d_opening;
    bool may_be_smooth = false;
    if (body_format) {
        Body& body = body_for(body_format, field.layout.last().coding);
        const bool looks_smooth = enter(body, place, field, samples);
        // A beam must be smooth if its training leaves subcarriers out.
        const bool should_be_smooth = frame.header.is_smooth || field.layout.symbol_repeats(0) > 1;
        field.acquisition.is_smooth = should_be_smooth && looks_smooth;
        field.acquisition.is_disturbed |= frame.header.is_smooth && !looks_smooth;
        may_be_smooth = should_be_smooth || looks_smooth;
        receiver = &body.receiver;
    }
    receiver->correct_clock(field, samples);
    allowance.work = is_lost ? least_work : allowance.work / heard;
    Reception reception = receiver->read_payload(may_be_smooth, request, allowance);
    reception.work = heard * reception.work;
    reception.is_whole = reception.is_whole && !is_cut;
    return reception;
}

FrameReceiver::Body& FrameReceiver::body_for(const FormatPointer& format, const Coding& coding)
{
    int idle_bits = 0;
    std::erase_if(d_bodies, [&](const auto& entry) {
        const int bits = entry.first == format ? 0 : entry.second.most_bits;
        const bool fits = idle_bits + bits <= most_idle_bits;
        idle_bits += fits ? bits : 0;
        return !fits;
    });
    Body& body = d_bodies.try_emplace(format, format, d_config, d_antennas).first->second;
    body.most_bits = std::max(body.most_bits, coding.coded_bits());
    return body;
}

bool FrameReceiver::enter(Body& body, const Field& place, ReceivedField& field,
                          std::vector<Samples>& samples)
{
    Acquisition& acquisition = field.acquisition;
    std::array<const Sample*, max_antennas> rows{};
    std::size_t used = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        if (acquisition.antennas[antenna].weight > 0) {
            body.demodulator.demodulate(field.layout, 1,
                                        std::span(samples[antenna]).subspan(place.first_sample),
                                        d_rows[antenna]);
            rows[used++] = d_rows[antenna].data();
        }
    }
    body.training.begin(field.layout, field.header);
    body.training.load(std::span(rows).first(used), 0, 1, body.spans.advance(0));
    // The measure is of the estimate's noise, which a stronger training lowers.
    const float training_energy = body.training.pilots().usual_energy(0);
    acquisition.power *= place.level;
    acquisition.noise /= training_energy;
    const bool looks_smooth = measure(body, place.cyclic_shift, acquisition);
    acquisition.noise *= training_energy;

    const Field& data = field.layout.last();
    const int shift = least_isi_shift(
        *body.format, acquisition.span, samples, acquisition,
        {place.first_sample + data.symbol_start(data.first_step, 0),
         data.midambles.count > 0 ? std::min(data.midambles.period, data.steps) : data.steps,
         place.slack});
    acquisition.span = {acquisition.span.first - shift, acquisition.span.last - shift};
    for (Samples& antenna : samples) {
        antenna.erase(antenna.begin(), antenna.begin() + place.first_sample + shift);
        antenna.resize(std::max(count_of(antenna), field.layout.samples()));
    }
    return looks_smooth;
}

/// Brings the level, the noise and the span up to date. True if the span explains the estimate.
bool FrameReceiver::measure(Body& body, int cyclic_shift, Acquisition& acquisition)
{
    const Rows& estimate = body.training.pilots().channel;
    const int subcarriers = body.format->subcarriers() - count_of(body.format->training_gaps());
    d_squares.resize(estimate.columns);
    Algebra<float>::dot_columns(d_squares.data(), estimate, estimate);
    const auto values = static_cast<float>(estimate.rows * subcarriers);
    const float total = std::reduce(d_squares.begin(), d_squares.end()) / values;
    if (!(total > 1e-12F && total < 1e12F)) {
        return false;
    }
    // Beamforming moves the signal alone, and a radio that resets its gain the noise too.
    const float change = total / (acquisition.power + acquisition.noise);
    const float most_noise = std::max(change, 1.0F) * acquisition.noise;
    float noise = std::min(change, 1.0F) * acquisition.noise;
    const float power = acquisition.power = std::max(total - noise, total / 4);
    const float least_noise = least_noise_share * power;

    // A transmitter's cyclic shifts make the fields before a body look early, and it may add others
    // to the body.
    DelaySpan widest{acquisition.span.first - 2 * cyclic_shift,
                     acquisition.span.last + cyclic_shift};
    widest.first = std::max(widest.first, widest.last - d_widest_span);
    // A longer guard bears echoes that the fields before it show as noise, or at a wrong delay.
    if (const int guard = body.format->guard_samples(); guard > d_format->guard_samples()) {
        const int unit = body.format->delay_unit();
        widest.first = std::min(acquisition.span.first, acquisition.span.last - guard);
        widest.last =
            widest.first +
            round_up(std::max(acquisition.span.last, acquisition.span.first + guard) - widest.first,
                     unit);
        noise = std::min(noise, body.spans.explain(widest, estimate, power, least_noise).noise);
    }
    const DelaySpan span =
        body.spans.narrow(widest, estimate, power, std::max(noise, span_noise_share * power));
    const float left =
        body.spans.explain(span, estimate, power, std::max(noise / 4, least_noise)).noise;
    if (left > unexplained_noise * most_noise + unexplained_share * power) {
        acquisition.noise = std::max(noise, least_noise);
        return false;
    }
    acquisition.span = span;
    const bool agree = std::max(left / noise, noise / left) < chance_ratio(values, 2 * values);
    acquisition.noise = agree ? (left + 2 * noise) / 3 : left;
    return true;
}

} // namespace gr::kofdm
