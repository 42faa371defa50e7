#include "estimation/ksp/ksp_block.h"

#include "estimation/state_model.h"
#include "numeric/sample_kernels.h"
#include "numeric/table_algebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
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

KspBlock::KspBlock(std::span<const int> band, int fft_size, Samples guard)
    : d_band(band.begin(), band.end()), d_size(fft_size), d_guard(std::move(guard)),
      d_forward(fft_size), d_backward(fft_size),
      d_information(round_up(taps(), column_multiple), round_up(taps(), column_multiple),
                    Domain::complex)
{
}

void KspBlock::respond(const Rows& taps, const Rows& channel)
{
    for (int row = 0; row < taps.rows; ++row) {
        const auto input = d_forward.cleared_input();
        for (int tap = 0; tap < this->taps(); ++tap) {
            input[tap] = taps.at(row, tap);
        }
        const auto bins = d_forward.run();
        for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
            channel.set(row, subcarrier, bins[bin_of(d_band[subcarrier], d_size)]);
        }
    }
}

void KspBlock::cancel_guard(const Rows& taps, const Rows& subcarriers, const Rows& out)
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
        for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
            out.set(row, subcarrier,
                    subcarriers.at(row, subcarrier) - bins[bin_of(d_band[subcarrier], d_size)]);
        }
    }
}

/// B′ of (14) and (15). `overlap` is F of (15): the transform of the first ν samples.
Table KspBlock::pilot_response(const PilotFilter& filter, const Table& overlap) const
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
        const double frequency = static_cast<double>(d_band[filter.subcarriers[pilot]]) / d_size;
        for (int tap = 0; tap < taps(); ++tap) {
            response(pilot, tap) += Complex(filter.values[pilot]) * phasor(-frequency * tap);
        }
    }
    return response;
}

const KspBlock::PilotFilter& KspBlock::pilot_filter(std::vector<int> subcarriers, Samples values)
{
    PilotFilter filter{std::move(subcarriers), std::move(values), {}, {}};
    for (const auto& kept : d_filters) {
        if (kept.subcarriers == filter.subcarriers && kept.values == filter.values) {
            return kept;
        }
    }

    std::vector<int> band(filter.subcarriers.size());
    std::transform(filter.subcarriers.begin(), filter.subcarriers.end(), band.begin(),
                   [this](int subcarrier) { return d_band[subcarrier]; });
    std::vector<double> overlapped(d_guard.size());
    std::iota(overlapped.begin(), overlapped.end(), 0);
    Table overlap = delay_basis(band, d_size, overlapped);
    for (auto& value : overlap.values) {
        value /= std::sqrt(d_size);
    }
    const Table response = pilot_response(filter, overlap);
    const Table gain = whiten(overlap, response);
    filter.information.reset(d_information.rows, d_information.columns, Domain::complex);
    filter.gain.reset(gain.rows, d_information.columns, Domain::complex);
    load_conjugate<float>(filter.information, product(adjoint(response), gain));
    load_conjugate<float>(filter.gain, gain);
    if (d_filters.size() == kept_filters) {
        d_filters.pop_front();
    }
    return d_filters.emplace_back(std::move(filter));
}

KspBlock::Pair KspBlock::pilot_pair(const Rows& known, const Rows& unknown, const Rows& subcarriers,
                                    float noise)
{
    std::vector<int> pilots;
    Samples values;
    for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
        if (unknown.re[subcarrier] == 0) {
            pilots.push_back(subcarrier);
            values.push_back(known.at(0, subcarrier));
        }
    }
    const PilotFilter& filter = pilot_filter(std::move(pilots), std::move(values));
    d_pilot_subcarriers.reset(subcarriers.rows, count_of(filter.subcarriers), Domain::complex);
    for (int row = 0; row < subcarriers.rows; ++row) {
        for (int pilot = 0; pilot < d_pilot_subcarriers.columns; ++pilot) {
            d_pilot_subcarriers.set(row, pilot, subcarriers.at(row, filter.subcarriers[pilot]));
        }
    }
    d_targets.reset(subcarriers.rows, d_information.columns, Domain::complex);
    Algebra<float>::multiply(d_targets, d_pilot_subcarriers, filter.gain, Left::plain, 1 / noise);
    Algebra<float>::blend(d_information, 1 / noise, filter.information, 0, filter.information);
    return {d_information, d_targets};
}

void KspBlock::synthesize(const Rows& subcarriers)
{
    const auto bins = d_backward.cleared_input();
    const float scale = 1 / std::sqrt(static_cast<float>(d_size));
    for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
        bins[bin_of(d_band[subcarrier], d_size)] = scale * subcarriers.at(0, subcarrier);
    }
}

/// Leaves in `d_sent` one period of what was sent, behind as much of its own end as the taps reach
/// back to.
void KspBlock::lay_out_period(const Rows& subcarriers, bool periodic)
{
    const int memory = taps() - 1;
    synthesize(subcarriers);
    const auto block = d_backward.run();
    d_sent.resize(memory);
    d_sent.insert(d_sent.end(), block.begin(), block.end());
    d_sent.insert(d_sent.end(), d_guard.begin(), periodic ? d_guard.begin() : d_guard.end());
    std::copy_n(d_sent.end() - memory, memory, d_sent.begin());
}

void KspBlock::match_filter(const Rows& taps, const Rows& channel, const Rows& known,
                            const Rows& unknown, const Rows& samples, const Rows& out)
{
    const int memory = this->taps() - 1;
    lay_out_period(known, false);
    d_received.resize(d_size + memory);
    // (30) is printed without the transmitter's √(N/(N+ν)), which here is part of the taps.
    const float scale = std::sqrt(noise_gain() / static_cast<float>(d_size));
    for (int row = 0; row < taps.rows; ++row) {
        for (int n = 0; n < count_of(d_received); ++n) {
            d_received[n] = samples.at(row, n); // r − B ĥ
            for (int tap = 0; tap <= memory; ++tap) {
                d_received[n] -= taps.at(row, tap) * d_sent[n + memory - tap];
            }
        }
        const auto input = d_forward.cleared_input();
        for (int tap = 0; tap <= memory; ++tap) {
            const Sample gain = scale * std::conj(taps.at(row, tap));
            for (int n = 0; n < d_size; ++n) {
                input[n] += gain * d_received[n + tap];
            }
        }
        const auto bins = d_forward.run();
        for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
            const Sample gain = channel.at(row, subcarrier);
            if (unknown.re[subcarrier] > 0 && std::norm(gain) > 0) {
                out.set(row, subcarrier,
                        bins[bin_of(d_band[subcarrier], d_size)] / std::conj(gain));
            }
        }
    }
}

KspBlock::Pair KspBlock::block_pair(const Rows& mean, const Rows& variance, const Rows& samples,
                                    bool periodic, float noise)
{
    const int memory = taps() - 1;
    lay_out_period(mean, periodic);
    const std::size_t period = d_sent.size() - memory;
    const auto delayed = [&](int tap) {
        return std::span<const Sample>(d_sent).subspan(memory - tap, period);
    };

    // The symbols' uncertainty is stationary over the block, and meets itself on N − lag samples.
    synthesize(variance);
    const auto covariance = d_backward.run();
    for (int lag = 0; lag < taps(); ++lag) {
        const auto overlap =
            static_cast<float>(d_size - lag) / std::sqrt(static_cast<float>(d_size));
        const Sample value =
            (inner_product(delayed(lag), delayed(0).data()) + overlap * covariance[lag]) / noise;
        for (int tap = lag; tap < taps(); ++tap) {
            d_information.set(tap - lag, tap, value);
            d_information.set(tap, tap - lag, std::conj(value));
        }
    }

    d_targets.reset(samples.rows, d_information.columns, Domain::complex);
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

} // namespace gr::kofdm
