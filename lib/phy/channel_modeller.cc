#include "phy/channel_modeller.h"

#include "dsp/require.h"
#include "dsp/smoother.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::kofdm::phy {
namespace {

/// Equal powers on the taps 0 to `last`.
ChannelPrior even_taps(int last)
{
    ChannelPrior prior;
    prior.mixing = Table(last + 1, last + 1);
    for (int tap = 0; tap <= last; ++tap) {
        prior.delays.push_back(tap);
        prior.mixing(tap, tap) = 1;
    }
    return prior;
}

} // namespace

ChannelModeller::ChannelModeller(FormatPointer format, const ReceiverConfig& config, int links)
    : d_format(std::move(format)), d_use_prefix(config.estimator.use_prefix),
      d_spans(d_format->carriers(), d_format->fft_size(), delay_unit(*d_format))
{
    if (!config.prior) {
        return;
    }
    const auto& prior = d_prior.emplace(*config.prior, d_format->carriers(), d_format->fft_size());
    d_prior_subspace.emplace(prior.tone_factor());
    const int correlated = prior.model().links;
    require(correlated == 1 || correlated == d_format->code().antennas() || correlated == links,
            "the prior correlates ", correlated, " antenna pairs, but the link has ",
            d_format->code().antennas(), " transmit antennas and ", links, " pairs");
    if (d_use_prefix) {
        prior.taps(0, d_format->prefix());
    }
}

double ChannelModeller::begin(const Acquisition& acquisition,
                              std::span<const Sample* const> training)
{
    // A path that was in a fade during the preamble may lie just outside its span.
    const int unit = delay_unit(*d_format);
    const int margin = round_up(divide_up(d_format->fft_size(), 2 * d_format->tones()), unit);
    d_span = {acquisition.span.first - margin, acquisition.span.last + margin};
    if (d_prior) {
        d_shift = align_prior(acquisition, training);
        return d_shift;
    }
    if (d_use_prefix) {
        // The prefix sees taps, not tones, and only those within it.
        const int last = std::clamp(d_span.last, 0, d_format->prefix());
        d_span = {std::clamp(d_span.first, 0, last), last};
        return d_span.first;
    }
    return d_span.centre();
}

/// The first path that the preamble shows need not be the prior's first.
int ChannelModeller::align_prior(const Acquisition& acquisition,
                                 std::span<const Sample* const> training)
{
    const int tones = d_format->tones();
    d_training.reset(count_of(training), dsp::padded_tones(tones), dsp::Field::complex);
    for (int row = 0; row < d_training.rows; ++row) {
        for (int tone = 0; tone < tones; ++tone) {
            d_training.set(row, tone, training[row][tone] * d_format->long_training()[tone]);
        }
    }
    int best = 0;
    float best_evidence = -std::numeric_limits<float>::infinity();
    for (int shift = d_span.first - d_format->prefix(); shift <= d_span.last; ++shift) {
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

const dsp::StateModel& ChannelModeller::model(float power, float noise, const dsp::Motion& motion)
{
    const auto adopt = [&](const dsp::PriorModel& prior) {
        d_model = prior.model();
        d_model.amplitude = std::sqrt(power / prior.power());
    };
    if (d_prior) {
        adopt(*d_prior);
        d_model.taps = d_use_prefix ? d_prior->taps(d_shift, d_format->prefix()) : Table{};
    } else if (d_use_prefix) {
        const dsp::PriorModel taps(even_taps(d_span.width()), d_format->carriers(),
                                   d_format->fft_size());
        adopt(taps);
        d_model.taps = taps.taps(d_span.first, d_format->prefix());
    } else {
        d_model.basis = subspace().basis(power / noise);
        d_model.amplitude = std::sqrt(power);
    }
    d_model.motion = motion;
    return d_model;
}

} // namespace gr::kofdm::phy
