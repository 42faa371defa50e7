#include "estimation/flat/tracked_estimator.h"

namespace gr::kofdm {
namespace {

Alphabet alphabet_of(Modulation modulation)
{
    switch (modulation) {
    case Modulation::bpsk:
        return Alphabet::bpsk;
    case Modulation::qpsk:
        return Alphabet::qpsk;
    case Modulation::qam16:
        return Alphabet::qam16;
    default:
        return Alphabet::qam64;
    }
}

} // namespace

void TrackedEstimator::begin(const SpaceTimeCode& code, Modulation modulation, TrackerConfig config,
                             float power)
{
    d_amplitude = std::sqrt(power);
    d_noise = static_cast<float>(config.noise_variance);
    config.noise_variance = std::clamp(config.noise_variance / power, 1e-8, 1e4);
    if (bits_of(modulation) > 2 && config.tracker == Tracker::steady_state) {
        config.tracker = Tracker::kalman;
    } else if (bits_of(modulation) > 2 && config.tracker == Tracker::fading_steady_state) {
        config.tracker = Tracker::fading_memory;
    }
    d_tracker = std::make_unique<FlatTracker>(code, alphabet_of(modulation), config);
}

void TrackedEstimator::start(const Grid& window, const Rows& /*prior_llrs*/)
{
    d_grid = window;
    const int columns = window.columns();
    const int links = window.links();
    d_output = {};
    d_output.with_channel = true;
    for (int step = 0; step < window.steps(); ++step) {
        const float* unknown = window.unknown.re_row(step);
        for (int first = 0, last = 1; first < columns; first = last++) {
            while (last < columns && unknown[last] == unknown[first]) {
                ++last;
            }
            track(step, first, last);
        }
    }
    // A codeword is judged by the estimate before it, which holds nothing of its own decision.
    d_mean.reshape(window.steps() * links, columns, Domain::complex);
    for (int codeword = 0; codeword < window.steps() * columns; ++codeword) {
        for (int link = 0; link < links; ++link) {
            d_mean.set(codeword / columns * links + link, codeword % columns,
                       d_amplitude * d_output.channel[std::max(codeword - 1, 0) * links + link]);
        }
    }
    d_zeros.reset(1, columns, Domain::real);
    d_noise_row.reshape(1, columns, Domain::real);
    std::fill_n(d_noise_row.re, columns, d_noise);
}

/// Over codewords of a step that are all known, or all unknown.
void TrackedEstimator::track(int step, int first, int last)
{
    const Grid now = d_grid.step(step);
    d_received.clear();
    d_known.clear();
    for (int column = first; column < last; ++column) {
        for (int row = 0; row < now.received.rows; ++row) {
            d_received.push_back(now.received.at(row, column) / d_amplitude);
        }
        for (int row = 0; row < now.known.rows; ++row) {
            d_known.push_back(now.known.at(row, column));
        }
    }
    if (now.unknown.re[first] > 0) {
        d_tracker->decode(d_received, d_output);
    } else {
        d_tracker->train(d_received, d_known, d_output);
    }
}

StepView TrackedEstimator::view(int step)
{
    return {d_grid.step(step), {channel(step), d_zeros, d_noise_row}};
}

} // namespace gr::kofdm
