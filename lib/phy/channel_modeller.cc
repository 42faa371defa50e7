#include "phy/channel_modeller.h"

#include "dsp/require.h"
#include "dsp/smoother.h"
#include "dsp/table_algebra.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace gr::kofdm::phy {
namespace {

/// Even powers over the span, and beyond it the tails that a path between samples has.
Table tap_amplitudes(dsp::DelaySpan span, int last)
{
    Table taps(last + 1, last + 1);
    for (int tap = 0; tap <= last; ++tap) {
        const int outside = std::max({span.first - tap, tap - span.last, 0});
        taps(tap, tap) = (outside == 0 ? 1 : 0.15 / outside) / std::sqrt(span.width() + 1);
    }
    return taps;
}

/// A path that was in a fade during the preamble may lie just outside its span.
int span_margin(const FrameFormat& format)
{
    return round_up(divide_up(format.fft_size(), 2 * format.tones()), delay_unit(format));
}

} // namespace

ChannelModeller::ChannelModeller(FormatPointer format, const ReceiverConfig& config, int links)
    : d_format(std::move(format)),
      d_needs_taps(config.estimator.use_prefix || d_format->has_known_guard()),
      d_spans(d_format->carriers(), d_format->fft_size(), delay_unit(*d_format))
{
    if (config.delay_span) {
        require_range("delay_span", *config.delay_span, 0, 2 * d_format->longest_echo());
        require(!config.prior, "give delay_span or prior, not both");
        d_pinned_width = round_up(*config.delay_span, delay_unit(*d_format));
    }
    // Beyond the margins, there is room for a clock that drifts by one unit.
    d_spans.prepare(d_pinned_width.value_or(2 * span_reach(*d_format)) +
                    2 * (span_margin(*d_format) + delay_unit(*d_format)));
    if (config.estimator.use_prefix) {
        require_range("with use_prefix, guard_samples", d_format->guard_samples(), 0,
                      d_format->longest_echo());
        std::vector<double> delays(d_format->guard_samples() + 1);
        std::iota(delays.begin(), delays.end(), 0);
        d_tap_responses = dsp::delay_basis(d_format->carriers(), d_format->fft_size(), delays);
    }
    if (!config.prior) {
        return;
    }
    const auto& prior = d_prior.emplace(*config.prior, d_format->carriers(), d_format->fft_size());
    d_prior_subspace.emplace(prior.tone_factor());
    const int correlated = prior.model().links;
    require(correlated == 1 || correlated == d_format->code().antennas() || correlated == links,
            "the prior correlates ", correlated, " antenna pairs, but the link has ",
            d_format->code().antennas(), " transmit antennas and ", links, " pairs");
    if (d_needs_taps) {
        prior.taps(0, d_format->guard_samples());
    }
}

double ChannelModeller::begin(const Acquisition& acquisition,
                              std::span<const Sample* const> training)
{
    const int margin = span_margin(*d_format);
    d_span = {acquisition.span.first - margin, acquisition.span.last + margin};
    if (d_pinned_width) {
        const int first = (acquisition.span.first + acquisition.span.last - *d_pinned_width) / 2;
        d_span = {first - margin, first + *d_pinned_width + margin};
    }
    if (d_prior) {
        d_shift = align_prior(d_prior->last_delay(), acquisition, training);
        return d_format->has_known_guard() ? 0 : d_shift;
    }
    return d_needs_taps ? 0 : d_span.centre();
}

/// The first path that the preamble shows need not be the prior's first.
int ChannelModeller::align_prior(int last_delay, const Acquisition& acquisition,
                                 std::span<const Sample* const> training)
{
    const int tones = d_format->tones();
    d_training.reset(count_of(training), dsp::padded_tones(tones), dsp::Field::complex);
    Samples known(tones);
    d_format->write_known(0, 0, known.data());
    for (int tone = 0; tone < tones; ++tone) {
        const Sample turn = std::conj(known[tone]) / std::max(std::abs(known[tone]), 1e-20F);
        for (int row = 0; row < d_training.rows; ++row) {
            d_training.set(row, tone, training[row][tone] * turn);
        }
    }
    int best = 0;
    float best_evidence = -std::numeric_limits<float>::infinity();
    for (int shift = d_span.first - last_delay; shift <= d_span.last; ++shift) {
        const float evidence =
            d_spans.fit(subspace(), shift, d_training, acquisition.power, acquisition.noise)
                .evidence;
        if (evidence > best_evidence) {
            best_evidence = evidence;
            best = shift;
        }
    }
    return best;
}

const dsp::StateModel& ChannelModeller::model(float power, float noise, const dsp::Motion& motion,
                                              int drift)
{
    const int widening = round_up(drift, delay_unit(*d_format));
    const dsp::DelaySpan span{d_span.first - widening, d_span.last + widening};
    d_model.amplitude = std::sqrt(power);
    d_model_width = span.width();
    if (d_prior) {
        d_model = d_prior->model();
        d_model.amplitude = std::sqrt(power / d_prior->power());
        d_model.taps = d_needs_taps ? d_prior->taps(d_shift, d_format->guard_samples()) : Table{};
    } else if (d_needs_taps) {
        d_model.taps = tap_amplitudes(span, d_format->guard_samples());
        d_model.basis = dsp::product(d_tap_responses, d_model.taps);
    } else {
        d_model.basis = d_spans.subspace(span.width()).basis(power / noise);
    }
    d_model.motion = motion;
    return d_model;
}

const dsp::StateModel* ChannelModeller::learn_profile(const dsp::Rows& channel, float noise)
{
    if (d_prior || d_needs_taps) {
        return nullptr;
    }
    // The tones have the span's centre at delay 0.
    std::vector<double> delays(2 * d_model_width / delay_unit(*d_format) + 1);
    for (int index = 0; index < count_of(delays); ++index) {
        delays[index] = (index * delay_unit(*d_format) - d_model_width) / 2.0;
    }
    Table paths = dsp::delay_basis(d_format->carriers(), d_format->fft_size(), delays);
    dsp::Matrix<float> matched(channel.columns, round_up(paths.columns, dsp::column_multiple),
                               dsp::Field::complex);
    dsp::Matrix<float> gains(channel.rows, matched.columns, dsp::Field::complex);
    std::vector<float> powers(matched.columns);
    dsp::load_conjugate<float>(matched, paths);
    dsp::Algebra<float>::multiply(gains, channel, matched);
    dsp::Algebra<float>::dot_columns(powers.data(), gains, gains);
    const float strongest = *std::max_element(powers.begin(), powers.end());
    if (!(strongest > 0 && strongest < 1e30F)) {
        return nullptr;
    }
    // The matched filter smears each path; a power above one half takes some of that back.
    std::vector<double> amplitudes(powers.size());
    std::transform(powers.begin(), powers.end(), amplitudes.begin(),
                   [strongest](float power) { return std::pow(power / strongest, 0.75); });
    for (int tone = 0; tone < paths.rows; ++tone) {
        for (int path = 0; path < paths.columns; ++path) {
            paths(tone, path) *= amplitudes[path];
        }
    }
    d_model.basis = dsp::Subspace(paths).basis(d_model.amplitude * d_model.amplitude / noise);
    return &d_model;
}

} // namespace gr::kofdm::phy
