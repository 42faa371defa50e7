#include "stream/stream_buffer.h"

#include "numeric/sample_kernels.h"

#include <utility>

namespace gr::kofdm {

StreamBuffer::StreamBuffer(const FrameFormat& format, int antennas, int history, int tone_block)
    : d_cleaned(antennas, Samples(history + most_lanes)), d_inputs(antennas),
      d_cleaned_until(antennas), d_filters{{std::numeric_limits<std::int64_t>::min(), nullptr}},
      d_begin(-history)
{
    // No frame ends within the first search for tones, so waiting for it delays none.
    const int shortest = format.opening().samples() + format.symbol_samples();
    for (int antenna = 0; antenna < antennas; ++antenna) {
        d_cancellers.emplace_back(tone_block,
                                  std::min(shortest / tone_block, ToneCanceller::window_blocks));
    }
}

std::int64_t StreamBuffer::settled() const
{
    return d_end -
           std::ranges::max_element(d_cancellers, {}, &ToneCanceller::unsettled)->unsettled();
}

void StreamBuffer::append(const AntennaRows& samples, int count)
{
    const std::int64_t changed = settled();
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        take(antenna, {samples[antenna], static_cast<std::size_t>(count)});
    }
    d_end += count;
    if (!d_whitened.empty()) {
        whiten_from(changed);
    }
}

void StreamBuffer::take(int antenna, std::span<const Sample> samples)
{
    const auto used = static_cast<std::size_t>(d_end - d_begin);
    Samples& buffer = d_cleaned[antenna];
    // The filter takes whole vectors.
    buffer.resize(std::max(buffer.size(), used + samples.size() + most_lanes));
    d_not_finite += copy_finite(samples, buffer.data() + used);
    if (d_cancellers[antenna].clean(std::span(buffer).subspan(used, samples.size()))) {
        d_cleaned_until[antenna] = d_end + count_of(samples);
    }
    Samples& input = d_inputs[antenna];
    if (d_cleaned_until[antenna] <= d_begin) {
        input.clear();
        return;
    }
    if (input.empty()) {
        input.assign(buffer.data(), buffer.data() + used);
    }
    input.resize(buffer.size());
    copy_finite(samples, input.data() + used);
}

const FilterPointer& StreamBuffer::filter_at(std::int64_t position) const
{
    const auto later = d_filters.upper_bound(position);
    return (later == d_filters.begin() ? later : std::prev(later))->second;
}

void StreamBuffer::whiten_from(std::int64_t first)
{
    while (first < d_end) {
        const auto later = d_filters.upper_bound(first);
        const std::int64_t last = later == d_filters.end() ? d_end : std::min(later->first, d_end);
        whiten(filter_at(first), first, last);
        first = last;
    }
}

void StreamBuffer::whiten(const FilterPointer& filter, std::int64_t first, std::int64_t last)
{
    const auto count = static_cast<int>(last - first);
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        Samples& out = d_whitened[antenna];
        out.resize(std::max(out.size(), d_cleaned[antenna].size()));
        if (filter) {
            filter->apply(piece_at(first).input, antenna,
                          std::span(out).subspan(first - d_begin, padded_size(count)));
        } else {
            std::copy_n(&d_cleaned[antenna][first - d_begin], count, &out[first - d_begin]);
        }
    }
}

void StreamBuffer::switch_filter(FilterPointer filter, std::int64_t position)
{
    if (d_whitened.empty()) {
        d_whitened = d_cleaned;
    }
    d_filters.erase(d_filters.lower_bound(position), d_filters.end());
    d_filters.emplace(position, std::move(filter));
    whiten_from(position);
}

void StreamBuffer::pad(int count)
{
    for (Samples& buffer : d_whitened.empty() ? d_cleaned : d_whitened) {
        buffer.resize(d_end - d_begin);
        buffer.resize(buffer.size() + std::max(count, most_lanes));
    }
}

void StreamBuffer::discard_before(std::int64_t position)
{
    // Moving no more than is dropped keeps the cost of a sample constant.
    if (position - d_begin <= d_end - position) {
        return;
    }
    d_filters.erase(d_filters.begin(), std::prev(d_filters.upper_bound(position)));
    if (d_filters.size() == 1 && !filter_at(position)) {
        d_whitened.clear();
    }
    for (auto* buffers : {&d_cleaned, &d_inputs, &d_whitened}) {
        for (Samples& buffer : *buffers) {
            if (!buffer.empty()) {
                std::copy(buffer.begin() + (position - d_begin), buffer.begin() + (d_end - d_begin),
                          buffer.begin());
            }
        }
    }
    d_begin = position;
}

void StreamBuffer::forget_tones()
{
    std::ranges::for_each(d_cancellers, &ToneCanceller::restart);
}

std::vector<double> StreamBuffer::tones() const
{
    std::vector<double> frequencies;
    for (const auto& canceller : d_cancellers) {
        canceller.append_frequencies(frequencies);
    }
    return frequencies;
}

const Sample* StreamBuffer::input_at(int antenna, std::int64_t position) const
{
    return (d_inputs[antenna].empty() ? d_cleaned : d_inputs)[antenna].data() +
           (position - d_begin);
}

LastingDisturbance::Piece StreamBuffer::piece_at(std::int64_t position) const
{
    LastingDisturbance::Piece piece{};
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        piece.input[antenna] = input_at(antenna, position);
        piece.cleaned[antenna] = d_cleaned[antenna].data() + (position - d_begin);
    }
    return piece;
}

} // namespace gr::kofdm
