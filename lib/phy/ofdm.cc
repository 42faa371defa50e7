#include "phy/ofdm.h"

#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {

template <bool Forward>
Transform<Forward>::Transform(int size)
    : d_fft(std::make_unique<gr::fft::fft<Sample, Forward>>(size))
{
}

template <bool Forward>
Transform<Forward>::~Transform() = default;

template <bool Forward>
std::span<Sample> Transform<Forward>::input()
{
    return {d_fft->get_inbuf(), static_cast<std::size_t>(d_fft->inbuf_length())};
}

template <bool Forward>
std::span<Sample> Transform<Forward>::run()
{
    d_fft->execute();
    return {d_fft->get_outbuf(), static_cast<std::size_t>(d_fft->outbuf_length())};
}

template class Transform<true>;
template class Transform<false>;

Modulator::Modulator(FormatPointer format)
    : d_format(std::move(format)), d_transform(d_format->fft_size())
{
}

void Modulator::synthesize(std::span<const Sample> tones, std::span<Sample> out, int start)
{
    const int mask = d_format->fft_size() - 1;
    const float scale = d_format->tone_amplitude() / std::sqrt(static_cast<float>(mask + 1));
    const auto bins = d_transform.input();
    std::fill(bins.begin(), bins.end(), Sample{});
    for (int tone = 0; tone < d_format->tones(); ++tone) {
        bins[d_format->carriers()[tone] & mask] = scale * tones[tone];
    }
    const auto period = d_transform.run();
    for (int n = 0; n < count_of(out); ++n) {
        out[n] = period[(n - start) & mask];
    }
}

Samples Modulator::modulate(std::span<const Sample> rows, int antenna)
{
    const FrameFormat& format = *d_format;
    const int slots = format.code().slots();
    const int symbols = count_of(rows) / format.tones();
    Samples frame(format.frame_samples(symbols / slots));
    synthesize(format.short_training(antenna), std::span(frame).first(format.training_samples()),
               0);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        // The first training symbol has a long prefix, and the second none.
        const int step = symbol / slots;
        const int prefix = step == 0 ? format.fft_size() / 2 : step == 1 ? 0 : format.prefix();
        synthesize(rows.subspan(static_cast<std::size_t>(symbol) * format.tones()),
                   std::span(frame).subspan(format.symbol_start(symbol) - prefix,
                                            prefix + format.fft_size()),
                   prefix);
    }
    return frame;
}

void limit_peaks(std::span<Sample> samples)
{
    constexpr float ceiling = 0.999F;
    for (auto& sample : samples) {
        if (std::norm(sample) > ceiling * ceiling) {
            sample *= ceiling / std::abs(sample);
        }
    }
}

Demodulator::Demodulator(FormatPointer format, bool keep_prefix)
    : d_format(std::move(format)), d_prefix(keep_prefix ? d_format->prefix() : 0),
      d_transform(d_format->fft_size())
{
}

void Demodulator::demodulate_symbol(const Sample* samples, Sample* row)
{
    const int size = d_format->fft_size();
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    std::copy_n(samples, size, d_transform.input().begin());
    const auto bins = d_transform.run();
    for (const int carrier : d_format->carriers()) {
        *row++ = scale * bins[carrier & (size - 1)];
    }
    std::copy_n(samples - d_prefix, d_prefix, row);
}

void Demodulator::demodulate(std::span<const Sample> frame, int steps, Samples& rows)
{
    const int symbols = steps * d_format->code().slots();
    const std::size_t width = row_size();
    rows.resize(symbols * width);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        demodulate_symbol(&frame[d_format->symbol_start(symbol)], &rows[symbol * width]);
    }
}

} // namespace gr::kofdm::phy
