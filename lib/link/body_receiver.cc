#include "link/body_receiver.h"

#include "sync/fft_window.h"
#include "sync/significance.h"

#include <numeric>

namespace gr::kofdm {
namespace {

/// How far a body's paths may lie outside the span of the fields before it, in samples. A
/// transmitter's cyclic shifts make those fields look early, and it may add others to the body.
constexpr int earlier_paths = 8;
constexpr int later_paths = 4;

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

BodyReceiver::Body::Body(const FormatPointer& format, const ReceiverConfig& config, int antennas)
    : demodulator(*format, false), training(format, false),
      receiver(format, body_config(*format, config), antennas)
{
}

BodyReceiver::BodyReceiver(const FormatPointer& format, const ReceiverConfig& config, int antennas)
    : d_format(format), d_config(config), d_antennas(antennas), d_opening(format, config, antennas),
      d_spans(format->any_body()->band(), format->fft_size(), format->delay_unit()),
      d_widest_span(widest_span(*format)), d_rows(antennas)
{
    // All bodies share this one's eigenvectors, which are too slow to make while samples flow.
    d_bodies.try_emplace(format->any_body(), format->any_body(), config, antennas);
}

Reception BodyReceiver::receive(const Frame& frame, std::vector<Samples>& samples, Effort effort)
{
    const FormatPointer format = d_format->body(frame.header.mcs);
    if (!format) {
        return d_opening.receive(frame, samples, effort);
    }
    Body& body = d_bodies.try_emplace(format, format, d_config, d_antennas).first->second;
    const Field field = d_format->layout(frame.header).last();
    const FrameLayout layout = format->layout(frame.header);
    Frame own = frame;
    Acquisition& acquisition = own.acquisition;
    const bool looks_smooth =
        measure(estimate_training(body, layout, frame, samples, field.first_sample),
                format->subcarriers(), acquisition);

    DelaySpan& span = acquisition.span;
    const Field& data = layout.last();
    const int shift = least_isi_shift(
        *format, span, samples, acquisition,
        {field.first_sample + data.symbol_start(data.first_step, 0), data.steps, field.slack});
    span = {span.first - shift, span.last - shift};
    for (Samples& antenna : samples) {
        antenna.erase(antenna.begin(), antenna.begin() + field.first_sample + shift);
        antenna.resize(std::max(count_of(antenna), field.samples));
    }

    // Devices forbid smoothing where they need not, and interference can spoil a training.
    acquisition.is_smooth = frame.header.is_smooth && looks_smooth;
    Reception first = body.receiver.receive(own, samples, effort);
    if (first.is_whole || effort.one_pass || d_config.user_estimator ||
        frame.header.is_smooth == looks_smooth) {
        return first;
    }
    acquisition.is_smooth = true;
    acquisition.is_disturbed |= !looks_smooth;
    Reception second = body.receiver.receive(own, samples, effort);
    Reception& better = second.payloads.size() > first.payloads.size() ? second : first;
    better.payloads.merge((&better == &first ? second : first).payloads);
    return std::move(better);
}

/// By least squares, [link]. The body begins at the sample `first`.
Rows BodyReceiver::estimate_training(Body& body, const FrameLayout& layout, const Frame& frame,
                                     const std::vector<Samples>& samples, int first)
{
    std::array<const Sample*, max_antennas> rows{};
    std::size_t used = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        if (frame.acquisition.antennas[antenna].weight > 0) {
            body.demodulator.demodulate(layout, 1, std::span(samples[antenna]).subspan(first),
                                        d_rows[antenna]);
            rows[used++] = d_rows[antenna].data();
        }
    }
    body.training.begin(layout, frame.header);
    body.training.load(std::span(rows).first(used), 0, 1, d_spans.advance(0));
    return body.training.pilots().channel;
}

/// Brings the level, the noise and the span up to date. True if the span explains the estimate.
bool BodyReceiver::measure(const Rows& estimate, int subcarriers, Acquisition& acquisition)
{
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
    const float noise = std::min(change, 1.0F) * acquisition.noise;
    const float power = acquisition.power = std::max(total - noise, total / 4);
    const float least_noise = least_noise_share * power;

    DelaySpan widest{acquisition.span.first - earlier_paths, acquisition.span.last + later_paths};
    widest.first = std::max(widest.first, widest.last - d_widest_span);
    const DelaySpan span =
        d_spans.narrow(widest, estimate, power, std::max(noise, span_noise_share * power));
    const float left =
        d_spans.explain(span, estimate, power, std::max(noise / 4, least_noise)).noise;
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
