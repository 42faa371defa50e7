#include "phy/ofdm.h"

#include "dsp/padded_block.h"
#include "dsp/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm::phy {

Modulator::Modulator(FormatPointer format)
    : d_format(std::move(format)), d_transform(d_format->fft_size())
{
}

void Modulator::synthesize(std::span<const Sample> tones, std::span<Sample> out, int start)
{
    const int size = d_format->fft_size();
    const float scale = d_format->tone_amplitude() / std::sqrt(static_cast<float>(size));
    const auto bins = d_transform.cleared_input();
    for (int tone = 0; tone < d_format->tones(); ++tone) {
        bins[dsp::bin_of(d_format->carriers()[tone], size)] = scale * tones[tone];
    }
    const auto period = d_transform.run();
    std::copy(period.end() - start, period.end(), out.begin());
    for (int n = start; n < count_of(out); n += size) {
        std::copy_n(period.begin(), std::min(size, count_of(out) - n), out.begin() + n);
    }
}

Samples Modulator::modulate(std::span<const Sample> rows, int antenna)
{
    const FrameFormat& format = *d_format;
    const int slots = format.code().slots();
    const int symbols = count_of(rows) / format.tones();
    Samples frame(format.frame_samples(symbols / slots));
    if (!format.has_sync_words()) {
        synthesize(format.short_training(antenna),
                   std::span(frame).first(format.training_samples()), 0);
    }
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const int prefix = format.prefix_samples(symbol);
        synthesize(rows.subspan(static_cast<std::size_t>(symbol) * format.tones()),
                   std::span(frame).subspan(format.symbol_start(symbol) - prefix,
                                            prefix + format.fft_size()),
                   prefix);
    }
    // A known guard takes the place of each prefix, and also follows the last symbol.
    const Samples guard = format.known_guard();
    for (int symbol = d_format->training_steps(); symbol <= symbols && !guard.empty(); ++symbol) {
        std::transform(guard.begin(), guard.end(),
                       frame.begin() + format.symbol_start(symbol) - format.guard_samples(),
                       [&](Sample value) { return format.tone_amplitude() * value; });
    }
    return frame;
}

void limit_peaks(const FrameFormat& format, std::span<Sample> samples)
{
    constexpr float ceiling = 0.999F;
    if (!format.header_section().is_coded()) {
        float peak = ceiling * ceiling;
        for (const Sample sample : samples) {
            peak = std::max(peak, std::norm(sample));
        }
        dsp::derotate(samples, 0, ceiling / std::sqrt(peak), 0, samples.data());
        return;
    }
    for (auto& sample : samples) {
        if (std::norm(sample) > ceiling * ceiling) {
            sample *= ceiling / std::abs(sample);
        }
    }
}

Demodulator::Demodulator(FormatPointer format, bool keep_prefix)
    : d_format(std::move(format)), d_kept(d_format->kept_samples(keep_prefix)),
      d_transform(d_format->fft_size())
{
}

void Demodulator::transform(const Sample* samples, Sample* tones)
{
    dsp::overlap_add(samples, 0, d_format->carriers(), d_transform, tones);
}

void Demodulator::demodulate_symbol(const Sample* samples, bool is_training, Sample* row)
{
    Sample* kept = row + d_format->tones();
    if (!d_format->has_known_guard()) {
        transform(samples, row);
        std::copy_n(samples - d_kept, d_kept, kept);
        return;
    }
    const int guard = is_training ? 0 : d_format->guard_samples();
    dsp::overlap_add(samples, guard, d_format->carriers(), d_transform, row);
    std::fill(std::copy_n(samples, d_format->fft_size() + guard, kept), kept + d_kept, Sample{});
}

void Demodulator::demodulate(std::span<const Sample> frame, int steps, Samples& rows)
{
    const int symbols = steps * d_format->code().slots();
    const std::size_t width = row_size();
    rows.resize(symbols * width);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        demodulate_symbol(&frame[d_format->symbol_start(symbol)],
                          symbol < d_format->training_steps(), &rows[symbol * width]);
    }
}

} // namespace gr::kofdm::phy
