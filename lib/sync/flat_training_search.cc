#include "sync/flat_training_search.h"

#include "modem/flat_training.h"
#include "numeric/sample_kernels.h"
#include "sync/significance.h"

namespace gr::kofdm {

FlatTrainingSearch::FlatTrainingSearch(const FlatLink& link, int antennas) : d_antennas(antennas)
{
    constexpr int enough_codewords = 24;
    const SpaceTimeCode code(link.code);
    d_sent = code.encode(flat_training(link), 1);
    d_period = link.period * code.slots();
    d_periods = std::min(divide_up(enough_codewords, link.training), 8);
    d_antenna_energy = static_cast<double>(training_samples()) / code.antennas();
}

FlatTrainingSearch::Match FlatTrainingSearch::match(const Sample* samples) const
{
    const int count = training_samples();
    const std::span all(samples, static_cast<std::size_t>(count) * d_antennas);
    const double energy = inner_product(all, samples).real();
    double explained = 0;
    Samples heard(count);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        for (int n = 0; n < count; ++n) {
            heard[n] = samples[n * d_antennas + antenna];
        }
        for (const auto& sent : d_sent) {
            explained += std::norm(Complex(inner_product(sent, heard.data())));
        }
    }
    const double share = explained / (d_antenna_energy * energy);
    return {share < 1.01 ? share : 0, energy};
}

std::optional<int> FlatTrainingSearch::find(const Sample* samples) const
{
    int best = 0;
    double best_share = 0;
    for (int offset = 0; offset < d_period; ++offset) {
        double share = 0;
        for (int period = 0; period < d_periods; ++period) {
            share += match(samples + (offset + period * d_period) * d_antennas).share / d_periods;
        }
        if (share > best_share) {
            best_share = share;
            best = offset;
        }
    }
    // The receive antennas hear the same data, so they do not count as separate evidence.
    const double fit =
        significance(best_share, d_periods * count_of(d_sent), d_periods * training_samples());
    return fit > std::log(d_period) + 8 ? std::optional(best) : std::nullopt;
}

bool FlatTrainingSearch::is_missing(const Sample* samples, double noise_variance) const
{
    const auto [share, energy] = match(samples);
    return share < 0.6 &&
           (1 - share) * energy > 3 * noise_variance * training_samples() * d_antennas;
}

} // namespace gr::kofdm
