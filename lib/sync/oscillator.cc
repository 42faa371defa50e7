#include "sync/oscillator.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

double median_of(std::vector<double> values)
{
    const auto middle = values.begin() + count_of(values) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

double usual_variance(std::span<const GainMeasure> measures)
{
    std::vector<double> variances(measures.size());
    std::ranges::transform(measures, variances.begin(), &GainMeasure::variance);
    return median_of(variances);
}

/// Of the phase's walk from symbol to symbol, or 0 if the measurement's noise could explain it.
/// Fading hardly shows in second differences, and their median ignores steps.
double walk_variance(std::span<const GainMeasure> measures)
{
    constexpr std::size_t least_symbols = 6;
    constexpr double median_square = 0.455; // of a unit Gaussian
    // Over the noise of a phase. A walk that chance has made then costs under 0.2 dB.
    constexpr double least_walk = 1.5;
    // Over the usual variance: such a symbol lies in a burst, and would raise the median.
    constexpr double disturbed = 4;
    const double limit = disturbed * usual_variance(measures);
    std::vector<double> noises;
    std::vector<double> squares;
    for (std::size_t symbol = 2; symbol < measures.size(); ++symbol) {
        const auto three = measures.subspan(symbol - 2, 3);
        if (std::ranges::all_of(three, [limit](const auto& own) { return own.variance < limit; })) {
            squares.push_back(std::pow(
                std::arg(three[0].gain * three[2].gain * std::conj(three[1].gain * three[1].gain)),
                2));
            noises.push_back(three[1].variance / 2);
        }
    }
    if (squares.size() < least_symbols) {
        return 0;
    }
    const double noise = median_of(noises);
    const double walk = (median_of(squares) / median_square - 6 * noise) / 2;
    return walk > least_walk * noise ? walk : 0;
}

/// The product of the steps up to each symbol. Empty if there is none.
std::vector<Complex> find_steps(std::span<const GainMeasure> measures, double walk)
{
    // In standard deviations, and in nepers or radians: 1.3 dB or 9°, which the smoother bears.
    constexpr double least_deviations = 5;
    constexpr double least_step = 0.15;
    std::vector<Complex> steps(measures.size(), 1);
    // Over the usual variance, which a step of 6 dB may itself raise fourfold. A symbol beyond this
    // lies in a burst, where its few pilots may agree by chance.
    constexpr double disturbed = 8;
    const double limit = disturbed * usual_variance(measures);
    const GainMeasure* before = nullptr;
    bool has_step = false;
    for (std::size_t symbol = 0; symbol < measures.size(); ++symbol) {
        const GainMeasure& now = measures[symbol];
        steps[symbol] = steps[symbol > 0 ? symbol - 1 : 0];
        if (!(now.variance < limit)) {
            continue;
        }
        // A step within a symbol disturbs that one. Across more, the channel may have moved.
        if (before && &now - before <= 2) {
            const Complex ratio = now.gain / before->gain;
            const double deviation = std::sqrt(walk + now.variance + before->variance);
            if (std::abs(std::log(ratio)) > std::max(least_deviations * deviation, least_step)) {
                steps[symbol] *= ratio;
                has_step = true;
            }
        }
        before = &now;
    }
    return has_step ? steps : std::vector<Complex>{};
}

/// A known cell on one antenna.
struct Pilot {
    Sample* channel; ///< from each transmit antenna
    int place;       ///< in the rows that were sent
    Sample heard, expected{};
    float energy = 0;
};

/// One step of normalised LMS on its channel.
void follow(const Pilot& pilot, std::span<const Samples> sent, Sample step)
{
    for (int own = 0; own < count_of(sent); ++own) {
        pilot.channel[own] += step / pilot.energy * std::conj(sent[own][pilot.place]);
    }
}

void find_pilots(std::span<const Samples* const> received, int row_size,
                 std::span<const Samples> sent, int subcarriers, int symbol, Samples& channel,
                 std::vector<Pilot>& pilots)
{
    pilots.clear();
    for (int index = 0; index < count_of(received) * subcarriers; ++index) {
        const auto [antenna, subcarrier] = std::div(index, subcarriers);
        Pilot pilot{&channel[index * sent.size()], symbol * subcarriers + subcarrier,
                    (*received[antenna])[symbol * row_size + subcarrier]};
        for (int own = 0; own < count_of(sent); ++own) {
            pilot.expected += pilot.channel[own] * sent[own][pilot.place];
            pilot.energy += std::norm(sent[own][pilot.place]);
        }
        if (pilot.energy > 0) {
            pilots.push_back(pilot);
        }
    }
}

} // namespace

std::vector<GainMeasure> measure_gains_by_pilots(std::span<const Samples* const> received,
                                                 int row_size, std::span<const Samples> sent,
                                                 int subcarriers, int symbols, int training)
{
    // The pilots' channel follows its fading over about three symbols.
    constexpr float tracking = 0.3F;
    // An error of over this share of a pilot's power is a burst. Followed, it would soon outweigh
    // the other pilots, and pass for a gain that they agree on.
    constexpr double burst_share = 0.1;
    Samples channel(received.size() * subcarriers * sent.size());
    std::vector<Pilot> pilots;
    std::vector<GainMeasure> measures(symbols);
    std::vector<double> scatters(symbols);
    std::vector<double> energies(symbols);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        find_pilots(received, row_size, sent, subcarriers, symbol, channel, pilots);
        Complex product;
        double& energy = energies[symbol];
        for (const Pilot& pilot : pilots) {
            product += Complex(std::conj(pilot.expected) * pilot.heard);
            energy += std::norm(pilot.expected);
        }
        const double count = count_of(pilots);
        const bool is_measured = symbol >= training && count > 1 && std::norm(product) > 0;
        const Complex gain = measures[symbol].gain = is_measured ? product / energy : 1;
        for (const Pilot& pilot : pilots) {
            const Sample error = pilot.heard / Sample(gain) - pilot.expected;
            scatters[symbol] += is_measured ? std::norm(error) / (count - 1) : 0;
            const double excess = std::norm(error) * count / (burst_share * energy);
            const float share =
                symbol < training ? 1 : tracking / static_cast<float>(std::fmax(excess, 1));
            follow(pilot, sent, share * error);
        }
    }
    // A few pilots may lie close together by chance, but an impulse spreads them for certain.
    const double usual = median_of(scatters);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        if (symbol < training || scatters[symbol] > 0) {
            const double energy =
                symbol < training ? energies[std::min(training, symbols - 1)] : energies[symbol];
            measures[symbol].variance = std::max(scatters[symbol], usual) / energy;
        }
    }
    return measures;
}

Oscillator smooth_oscillator(std::span<const GainMeasure> measures)
{
    const double walk = walk_variance(measures);
    Oscillator found{find_steps(measures, walk), walk};
    found.has_step = !found.gains.empty();
    if (walk == 0) {
        return found;
    }
    // A Kalman filter on the phase, and Rauch, Tung and Striebel's backward run.
    found.gains.resize(measures.size(), 1);
    std::vector<double> phases(measures.size());
    std::vector<double> variances(measures.size());
    double phase = 0;
    double variance = 1;
    for (std::size_t symbol = 0; symbol < measures.size(); ++symbol) {
        const GainMeasure& now = measures[symbol];
        variance += walk;
        if (std::isfinite(now.variance)) {
            const double share = variance / (variance + now.variance / 2);
            phase += share * std::arg(now.gain / found.gains[symbol] * std::polar(1.0, -phase));
            variance *= 1 - share;
        }
        phases[symbol] = phase;
        variances[symbol] = variance;
    }
    for (std::size_t symbol = measures.size(); symbol-- > 0;) {
        phase = phases[symbol] +
                variances[symbol] / (variances[symbol] + walk) * (phase - phases[symbol]);
        found.gains[symbol] *= std::polar(1.0, phase);
    }
    return found;
}

} // namespace gr::kofdm
