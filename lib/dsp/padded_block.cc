#include "dsp/padded_block.h"

#include "dsp/sample_kernels.h"
#include "dsp/state_model.h"
#include "dsp/table_algebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm::dsp {
namespace {

/// Enough for every phase of a staggered comb, and the first step.
constexpr std::size_t kept_filters = 20;

/// (I + U Uᴴ)⁻¹ B = B − U (I + Uᴴ U)⁻¹ Uᴴ B, which inverts only ν by ν.
Table whiten(const Table& u, Table b)
{
    Eigenbasis inner = eigenbasis(product(adjoint(u), u), "the overlap");
    for (double& value : inner.values) {
        value = 1 / (1 + value);
    }
    const Table spread = product(u, inner.factor(u.columns));
    const Table correction = product(spread, product(adjoint(spread), b));
    std::transform(b.values.begin(), b.values.end(), correction.values.begin(), b.values.begin(),
                   std::minus{});
    return b;
}

} // namespace

void overlap_add(const Sample* block, int guard, std::span<const int> carriers,
                 Transform<true>& transform, Sample* tones)
{
    const auto input = transform.input();
    const int size = count_of(input);
    std::copy_n(block, size, input.begin());
    std::transform(block, block + guard, block + size, input.begin(), std::plus{});
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    const auto bins = transform.run();
    for (const int carrier : carriers) {
        *tones++ = scale * bins[bin_of(carrier, size)];
    }
}

PaddedBlock::PaddedBlock(std::span<const int> carriers, int fft_size, Samples guard)
    : d_carriers(carriers.begin(), carriers.end()), d_size(fft_size), d_guard(std::move(guard)),
      d_forward(fft_size), d_backward(fft_size),
      d_information(round_up(taps(), column_multiple), round_up(taps(), column_multiple),
                    Field::complex)
{
}

void PaddedBlock::respond(const Rows& taps, const Rows& channel)
{
    for (int row = 0; row < taps.rows; ++row) {
        const auto input = d_forward.cleared_input();
        for (int tap = 0; tap < this->taps(); ++tap) {
            input[tap] = taps.at(row, tap);
        }
        const auto bins = d_forward.run();
        for (int tone = 0; tone < count_of(d_carriers); ++tone) {
            channel.set(row, tone, bins[bin_of(d_carriers[tone], d_size)]);
        }
    }
}

void PaddedBlock::cancel_guard(const Rows& taps, const Rows& tones, const Rows& out)
{
    // The tail of one guard and the head of the next overlap into a circular convolution: (15).
    const int length = count_of(d_guard);
    const float scale = 1 / std::sqrt(static_cast<float>(d_size));
    for (int row = 0; row < taps.rows; ++row) {
        const auto input = d_forward.cleared_input();
        for (int tap = 0; tap < this->taps(); ++tap) {
            const Sample gain = scale * taps.at(row, tap);
            for (int n = 0; n < length; ++n) {
                input[n + tap < length ? n + tap : n + tap - length] += gain * d_guard[n];
            }
        }
        const auto bins = d_forward.run();
        for (int tone = 0; tone < count_of(d_carriers); ++tone) {
            out.set(row, tone, tones.at(row, tone) - bins[bin_of(d_carriers[tone], d_size)]);
        }
    }
}

/// B′ of (14) and (15). `overlap` is F of (15): the transform of the first ν samples.
Table PaddedBlock::pilot_response(const PilotFilter& filter, const Table& overlap) const
{
    const int length = count_of(d_guard);
    Table circulant(length, taps());
    for (int n = 0; n < length; ++n) {
        for (int tap = 0; tap < taps(); ++tap) {
            circulant(n, tap) = d_guard[(n - tap + length) % length];
        }
    }
    Table response = product(overlap, circulant);
    for (int pilot = 0; pilot < response.rows; ++pilot) {
        const double frequency = static_cast<double>(d_carriers[filter.tones[pilot]]) / d_size;
        for (int tap = 0; tap < taps(); ++tap) {
            response(pilot, tap) += Complex(filter.values[pilot]) * phasor(-frequency * tap);
        }
    }
    return response;
}

const PaddedBlock::PilotFilter& PaddedBlock::pilot_filter(const Rows& known, const Rows& unknown)
{
    PilotFilter filter;
    std::vector<int> carriers;
    for (int tone = 0; tone < count_of(d_carriers); ++tone) {
        if (unknown.re[tone] == 0) {
            filter.tones.push_back(tone);
            filter.values.push_back(known.at(0, tone));
            carriers.push_back(d_carriers[tone]);
        }
    }
    for (const auto& kept : d_filters) {
        if (kept.tones == filter.tones && kept.values == filter.values) {
            return kept;
        }
    }

    std::vector<double> overlapped(d_guard.size());
    std::iota(overlapped.begin(), overlapped.end(), 0);
    Table overlap = delay_basis(carriers, d_size, overlapped);
    for (auto& value : overlap.values) {
        value /= std::sqrt(d_size);
    }
    const Table response = pilot_response(filter, overlap);
    const Table gain = whiten(overlap, response);
    filter.information.reset(d_information.rows, d_information.columns, Field::complex);
    filter.gain.reset(gain.rows, d_information.columns, Field::complex);
    load_conjugate<float>(filter.information, product(adjoint(response), gain));
    load_conjugate<float>(filter.gain, gain);
    if (d_filters.size() == kept_filters) {
        d_filters.pop_front();
    }
    return d_filters.emplace_back(std::move(filter));
}

PaddedBlock::Pair PaddedBlock::pilot_pair(const Rows& known, const Rows& unknown, const Rows& tones,
                                          float noise)
{
    const PilotFilter& filter = pilot_filter(known, unknown);
    d_pilot_tones.reset(tones.rows, count_of(filter.tones), Field::complex);
    for (int row = 0; row < tones.rows; ++row) {
        for (int pilot = 0; pilot < d_pilot_tones.columns; ++pilot) {
            d_pilot_tones.set(row, pilot, tones.at(row, filter.tones[pilot]));
        }
    }
    d_targets.reset(tones.rows, d_information.columns, Field::complex);
    Algebra<float>::multiply(d_targets, d_pilot_tones, filter.gain, Left::plain, 1 / noise);
    Algebra<float>::blend(d_information, 1 / noise, filter.information, 0, filter.information);
    return {d_information, d_targets};
}

void PaddedBlock::synthesize(const Rows& tones)
{
    const auto bins = d_backward.cleared_input();
    const float scale = 1 / std::sqrt(static_cast<float>(d_size));
    for (int tone = 0; tone < count_of(d_carriers); ++tone) {
        bins[bin_of(d_carriers[tone], d_size)] = scale * tones.at(0, tone);
    }
}

PaddedBlock::Pair PaddedBlock::block_pair(const Rows& mean, const Rows& variance,
                                          const Rows& samples, bool periodic, float noise)
{
    // One period of what was sent, behind as much of its own end as the taps reach back to.
    const int memory = taps() - 1;
    synthesize(mean);
    const auto block = d_backward.run();
    d_sent.resize(memory);
    d_sent.insert(d_sent.end(), block.begin(), block.end());
    d_sent.insert(d_sent.end(), d_guard.begin(), periodic ? d_guard.begin() : d_guard.end());
    std::copy_n(d_sent.end() - memory, memory, d_sent.begin());
    const std::size_t period = d_sent.size() - memory;
    const auto delayed = [&](int tap) {
        return std::span<const Sample>(d_sent).subspan(memory - tap, period);
    };

    // The tones' doubt is stationary over the block, and meets itself on N − lag samples.
    synthesize(variance);
    const auto doubt = d_backward.run();
    for (int lag = 0; lag < taps(); ++lag) {
        const auto overlap =
            static_cast<float>(d_size - lag) / std::sqrt(static_cast<float>(d_size));
        const Sample value =
            (inner_product(delayed(lag), delayed(0).data()) + overlap * doubt[lag]) / noise;
        for (int tap = lag; tap < taps(); ++tap) {
            d_information.set(tap - lag, tap, value);
            d_information.set(tap, tap - lag, std::conj(value));
        }
    }

    d_targets.reset(samples.rows, d_information.columns, Field::complex);
    d_received.resize(period);
    for (int row = 0; row < samples.rows; ++row) {
        for (int n = 0; n < count_of(d_received); ++n) {
            d_received[n] = {samples.re_row(row)[n], samples.im_row(row)[n]};
        }
        for (int tap = 0; tap < taps(); ++tap) {
            d_targets.set(row, tap, inner_product(delayed(tap), d_received.data()) / noise);
        }
    }
    return {d_information, d_targets};
}

} // namespace gr::kofdm::dsp
