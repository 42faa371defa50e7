#include "estimation/channel_modeller.h"

#include "numeric/require.h"
#include "numeric/table_algebra.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace gr::kofdm {
namespace {

/// Even powers over the span, and beyond it the tails that a path between samples has: a sinc
/// half a sample off falls as 0.3 / distance, and the mean path's by half of that.
Table tap_amplitudes(DelaySpan span, int last)
{
    Table taps(last + 1, last + 1);
    for (int tap = 0; tap <= last; ++tap) {
        const int outside = std::max({span.first - tap, tap - span.last, 0});
        taps(tap, tap) = (outside == 0 ? 1 : 0.15 / outside) / std::sqrt(span.width() + 1);
    }
    return taps;
}

/// A path that was in a fade during the preamble may lie just outside its span.
int span_margin(const Numerology& numerology)
{
    return round_up(divide_up(numerology.fft_size(), 2 * numerology.subcarriers()),
                    numerology.delay_unit());
}

} // namespace

ChannelModeller::ChannelModeller(const Numerology& numerology, const ReceiverConfig& config,
                                 Observes observes, int links)
    : d_numerology(numerology), d_observes(observes),
      d_spans(d_numerology.band(), d_numerology.fft_size(), d_numerology.delay_unit())
{
    if (config.delay_span) {
        require_range("delay_span", *config.delay_span, 0, 2 * d_numerology.longest_echo());
        require(!config.prior, "give delay_span or prior, not both");
        d_pinned_width = round_up(*config.delay_span, d_numerology.delay_unit());
    }
    // Beyond the margins, there is room for a clock that drifts by one unit.
    if (!numerology.is_occasional()) {
        d_spans.prepare(d_pinned_width.value_or(widest_span(d_numerology)) +
                        2 * (span_margin(d_numerology) + d_numerology.delay_unit()));
    }
    if (const auto gaps = numerology.training_gaps(); !gaps.empty()) {
        d_training_spans.emplace(numerology.band(), numerology.fft_size(), numerology.delay_unit(),
                                 gaps);
    }
    if (config.estimator.use_prefix) {
        std::vector<double> delays(d_numerology.guard_samples() + 1);
        std::iota(delays.begin(), delays.end(), 0);
        d_tap_responses = delay_basis(d_numerology.band(), d_numerology.fft_size(), delays);
    }
    if (!config.prior) {
        return;
    }
    const auto& prior =
        d_prior.emplace(*config.prior, d_numerology.band(), d_numerology.fft_size());
    require(prior.model().moves() == 1, "a prior whose matrices change from step to step is for "
                                        "kofdm.estimate and kofdm.estimate_padded only");
    d_prior_subspace.emplace(prior.subcarrier_factor(), numerology.training_gaps());
    const int correlated = prior.model().links;
    require(correlated == 1 || correlated == d_numerology.code().antennas() || correlated == links,
            "the prior correlates ", correlated, " antenna pairs, but the link has ",
            d_numerology.code().antennas(), " transmit antennas and ", links, " pairs");
    if (needs_taps()) {
        prior.taps(0, d_numerology.guard_samples());
    }
}

double ChannelModeller::begin(const ChannelOutline& outline, Observes observes,
                              std::span<const Sample* const> training,
                              std::span<const Sample> known)
{
    d_observes = observes;
    const int margin = span_margin(d_numerology);
    d_span = {outline.span.first - margin, outline.span.last + margin};
    if (d_pinned_width) {
        const int first = (outline.span.first + outline.span.last - *d_pinned_width) / 2;
        d_span = {first - margin, first + *d_pinned_width + margin};
    }
    d_is_smooth = outline.is_smooth;
    if (d_prior) {
        d_shift = align_prior(d_prior->last_delay(), outline, training, known);
        return d_observes == Observes::samples ? 0 : d_shift;
    }
    return needs_taps() ? 0 : d_span.centre();
}

/// The first path that the preamble shows need not be the prior's first.
int ChannelModeller::align_prior(int last_delay, const ChannelOutline& outline,
                                 std::span<const Sample* const> training,
                                 std::span<const Sample> known)
{
    const int subcarriers = d_numerology.subcarriers();
    d_training.reset(count_of(training), padded_size(subcarriers), Domain::complex);
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        const Sample turn =
            std::conj(known[subcarrier]) / std::max(std::abs(known[subcarrier]), 1e-20F);
        for (int row = 0; row < d_training.rows; ++row) {
            d_training.set(row, subcarrier, training[row][subcarrier] * turn);
        }
    }
    int best = 0;
    float best_evidence = -std::numeric_limits<float>::infinity();
    for (int shift = d_span.first - last_delay; shift <= d_span.last; ++shift) {
        const float evidence =
            d_spans.fit(subspace(), shift, d_training, outline.power, outline.noise).evidence;
        if (evidence > best_evidence) {
            best_evidence = evidence;
            best = shift;
        }
    }
    return best;
}

const StateModel& ChannelModeller::model(float power, float noise, const Motion& motion, int drift,
                                         bool rough)
{
    const int widening = round_up(drift, d_numerology.delay_unit());
    const DelaySpan span{d_span.first - widening, d_span.last + widening};
    d_model.amplitude = std::sqrt(power);
    d_model_width = span.width();
    d_model.is_smooth = d_is_smooth;
    if (!d_is_smooth) {
        d_model.basis = Table(d_numerology.subcarriers(), 1);
        d_model.links = 1;
    } else if (d_prior) {
        d_model = d_prior->model();
        d_model.amplitude = std::sqrt(power / d_prior->power());
        d_model.taps =
            needs_taps() ? d_prior->taps(d_shift, d_numerology.guard_samples()) : Table{};
    } else if (needs_taps() && !rough) {
        d_model.taps = tap_amplitudes(span, d_numerology.guard_samples());
        d_model.basis = product(d_tap_responses, d_model.taps);
    } else {
        d_model.taps = {};
        d_model.basis = d_spans.subspace(span.width()).basis(power / noise);
    }
    d_model.motion = motion;
    return d_model;
}

const StateModel* ChannelModeller::learn_profile(const Rows& channel, float noise)
{
    if (d_prior || needs_taps() || !d_is_smooth) {
        return nullptr;
    }
    // The subcarriers have the span's centre at delay 0.
    std::vector<double> delays(2 * d_model_width / d_numerology.delay_unit() + 1);
    for (int index = 0; index < count_of(delays); ++index) {
        delays[index] = (index * d_numerology.delay_unit() - d_model_width) / 2.0;
    }
    Table paths = delay_basis(d_numerology.band(), d_numerology.fft_size(), delays);
    Matrix<float> matched(channel.columns, round_up(paths.columns, column_multiple),
                          Domain::complex);
    Matrix<float> gains(channel.rows, matched.columns, Domain::complex);
    std::vector<float> powers(matched.columns);
    load_conjugate<float>(matched, paths);
    Algebra<float>::multiply(gains, channel, matched);
    Algebra<float>::dot_columns(powers.data(), gains, gains);
    const float strongest = *std::max_element(powers.begin(), powers.end());
    if (!(strongest > 0 && strongest < 1e30F)) {
        return nullptr;
    }
    // The matched filter smears each path; a power above one half takes some of that back.
    std::vector<double> amplitudes(powers.size());
    std::transform(powers.begin(), powers.end(), amplitudes.begin(),
                   [strongest](float power) { return std::pow(power / strongest, 0.75); });
    for (int subcarrier = 0; subcarrier < paths.rows; ++subcarrier) {
        for (int path = 0; path < paths.columns; ++path) {
            paths(subcarrier, path) *= amplitudes[path];
        }
    }
    d_model.basis = Subspace(paths).basis(d_model.amplitude * d_model.amplitude / noise);
    return &d_model;
}

} // namespace gr::kofdm
