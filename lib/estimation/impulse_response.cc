#include "estimation/impulse_response.h"

#include "estimation/state_model.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm {
namespace {

using Math = Algebra<double>;

/// Taps on each side of the span, for paths between samples.
constexpr int margin = 3;

/// The error of a smoothed channel, over its power.
constexpr double error_share = 1e-3;

/// No tap's prior power falls below this, or it could not come back.
constexpr double least_power = 1e-5;

} // namespace

void ImpulseResponse::begin(const Numerology& numerology, DelaySpan span)
{
    const int length = std::min(round_up(span.width() + 1 + 2 * margin, column_multiple), max_rank);
    d_first_delay = (span.first + span.last - length + 1) / 2;
    std::vector<double> delays(length);
    std::iota(delays.begin(), delays.end(), d_first_delay);
    const Table basis = delay_basis(numerology.band(), numerology.fft_size(), delays);
    d_responses.reset(length, padded_size(basis.rows), Domain::complex);
    for (int subcarrier = 0; subcarrier < basis.rows; ++subcarrier) {
        for (int tap = 0; tap < length; ++tap) {
            d_responses.set(tap, subcarrier, basis(subcarrier, tap));
        }
    }
    d_adjoint.reshape(d_responses.columns, length, Domain::complex);
    Math::copy_adjoint(d_adjoint, d_responses);
    d_gram.reshape(length, length, Domain::complex);
    Math::multiply(d_gram, d_responses, d_adjoint);
    d_powers.assign(length, 1.0 / length);
}

void ImpulseResponse::fit(const Rows& channel)
{
    d_channel.reshape(channel.rows, channel.columns, Domain::complex);
    std::copy_n(channel.re, channel.rows * channel.columns, d_channel.re);
    std::copy_n(channel.im, channel.rows * channel.columns, d_channel.im);
    d_matched.reshape(channel.rows, length(), Domain::complex);
    d_fitted.reshape(channel.rows, length(), Domain::complex);
    d_inverse.reshape(length(), length(), Domain::complex);
    Math::multiply(d_matched, d_channel, d_adjoint);
    for (int round = 0; round < 2; ++round) {
        Math::copy(d_inverse, d_gram);
        for (int tap = 0; tap < length(); ++tap) {
            d_inverse.re_row(tap)[tap] += error_share / d_powers[tap];
        }
        Math::invert(d_inverse);
        Math::multiply(d_fitted, d_matched, d_inverse);
        Math::dot_columns(d_powers.data(), d_fitted, d_fitted);
        const double sum = std::accumulate(d_powers.begin(), d_powers.end(), 1e-300);
        for (double& power : d_powers) {
            power = power / sum + least_power;
        }
    }
    Math::multiply(d_channel, d_fitted, d_responses);
    std::copy_n(d_channel.re, channel.rows * channel.columns, channel.re);
    std::copy_n(d_channel.im, channel.rows * channel.columns, channel.im);
    d_taps.resize(static_cast<std::size_t>(channel.rows) * length());
    for (int row = 0; row < channel.rows; ++row) {
        for (int tap = 0; tap < length(); ++tap) {
            d_taps[row * length() + tap] = Sample(d_fitted.at(row, tap));
        }
    }
}

} // namespace gr::kofdm
