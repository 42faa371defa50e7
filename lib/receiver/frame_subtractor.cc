#include "receiver/frame_subtractor.h"

#include "numeric/sample_kernels.h"

namespace gr::kofdm {
namespace {

/// Taps on each side of the span, for paths between samples.
constexpr int margin = 3;

/// Each tap is a parabola over a segment of so many cycles of the Doppler frequency. That misses a
/// path by under −35 dB.
constexpr int time_terms = 3;
constexpr double segment_turns = 0.2;

/// A fit also takes a share of the frame below, which grows with its coefficients over its samples.
constexpr int least_samples_a_coefficient = 32;
constexpr int longest_segment = 8192;

/// Of a regressor's energy. The band's empty edges leave some combinations of taps open.
constexpr double ridge = 1e-5;

} // namespace

std::vector<Samples> FrameSubtractor::send_again(const Frame& frame, const Reception& reception)
{
    std::vector<Bytes> payloads;
    std::vector<std::size_t> sizes;
    for (const auto& [place, payload] : reception.payloads) {
        payloads.push_back(payload);
        sizes.push_back(payload.size());
    }
    Header header = frame.header;
    try { // A transmitter notes more than its headers say.
        const Header own = d_format->make_shared_header(header.mcs, sizes, header.sequence);
        header.notes.unpadded = own.notes.unpadded;
    } catch (const std::invalid_argument&) {
        header.notes.unpadded = header.length;
    }
    header.scrambler_seed = reception.scrambler_seed;
    return d_synthesizer.build(d_format, header, payloads);
}

void FrameSubtractor::subtract(const Frame& frame, const Reception& reception,
                               std::vector<Samples>& samples)
{
    const Acquisition& acquisition = frame.acquisition;
    const std::vector<Samples> sent = send_again(frame, reception);
    const double rate = d_format->sample_rate() * acquisition.rate_ratio;
    const Field last = d_format->layout(frame.header).last();
    const bool has_body = last.role == Role::body;
    // A body's cyclic shifts add early paths.
    DelaySpan span{acquisition.span.first - margin - last.cyclic_shift,
                   acquisition.span.last + margin};
    span.last = std::min(span.last, span.first + max_rank / (time_terms * count_of(sent)) - 2);
    const int coefficients = time_terms * count_of(sent) * (span.width() + 1);
    const double moved = segment_turns * rate / std::max(reception.report.doppler_hz, 1.0);
    const int segment = std::max(static_cast<int>(std::min<double>(moved, longest_segment)),
                                 least_samples_a_coefficient * coefficients);

    for (int antenna = 0; antenna < count_of(samples); ++antenna) {
        // Counted from the frame's origin, as far as the samples go.
        const auto origin =
            static_cast<int>(acquisition.origin + acquisition.antennas[antenna].delay);
        const int first = std::max(span.first, -origin);
        const int end = std::min(frame.samples + span.last, count_of(samples[antenna]) - origin);
        // A body may have another gain and other shifts than the fields before it.
        const int body = has_body ? std::clamp(last.first_sample + acquisition.span.first, first,
                                               std::max(first, end))
                                  : first;
        const double cfo = reception.report.cfo_hz / rate + acquisition.antennas[antenna].cfo;
        for (auto [from, to] : {std::pair{first, body}, {body, end}}) {
            for (int left = divide_up(std::max(to - from, 0), segment); left > 0; --left) {
                const auto heard =
                    std::span(samples[antenna]).subspan(origin + from, (to - from) / left);
                derotate(heard, 0, acquisition.gain, cfo, heard.data());
                subtract_fit(sent, from, span, heard);
                derotate(heard, 0, 1 / acquisition.gain, -cfo, heard.data());
                from += count_of(heard);
            }
        }
    }
}

/// `heard` begins at the frame's sample `first`.
void FrameSubtractor::subtract_fit(const std::vector<Samples>& sent, int first, DelaySpan span,
                                   std::span<Sample> heard)
{
    const int count = count_of(heard);
    const int paths = count_of(sent) * (span.width() + 1);
    const int terms = std::clamp(count / (least_samples_a_coefficient / 2 * paths), 1, time_terms);
    const int unknowns = paths * terms;
    // The last column holds the samples, so that one product gives both sides of the equations.
    const int columns = round_up(unknowns + 1, column_multiple);
    d_regressors.reset(count, columns, Domain::complex);
    for (int n = 0; n < count; ++n) {
        const float time = 2 * (static_cast<float>(n) + 0.5F) / static_cast<float>(count) - 1;
        const std::array legendre{1.0F, time, 1.5F * time * time - 0.5F};
        for (int path = 0; path < paths; ++path) {
            const Samples& own = sent[path / (span.width() + 1)];
            const int place = first + n - span.first - path % (span.width() + 1);
            for (int term = 0; term < terms && place >= 0 && place < count_of(own); ++term) {
                d_regressors.set(n, path * terms + term, own[place] * legendre[term]);
            }
        }
        d_regressors.set(n, columns - 1, heard[n]);
    }
    d_products.reshape(columns, columns, Domain::complex);
    Algebra<float>::multiply(d_products, d_regressors, d_regressors, Left::adjoint);
    d_gram.reset(columns, columns, Domain::complex);
    for (int row = 0; row < columns; ++row) {
        for (int column = 0; column < unknowns && row < unknowns; ++column) {
            d_gram.set(row, column, d_products.at(row, column));
        }
        d_gram.re_row(row)[row] += ridge * count * transmit_amplitude * transmit_amplitude;
    }
    Algebra<double>::invert(d_gram);
    d_weights.reset(columns, column_multiple, Domain::complex);
    for (int row = 0; row < unknowns; ++row) {
        Complex sum;
        for (int column = 0; column < unknowns; ++column) {
            sum += d_gram.at(row, column) * Complex(d_products.at(column, columns - 1));
        }
        d_weights.set(row, 0, Sample(sum));
    }
    d_fitted.reshape(count, column_multiple, Domain::complex);
    Algebra<float>::multiply(d_fitted, d_regressors, d_weights);
    for (int n = 0; n < count; ++n) {
        heard[n] -= d_fitted.at(n, 0);
    }
}

} // namespace gr::kofdm
