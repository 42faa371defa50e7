#include "stream/collision_watch.h"

#include "numeric/autocorrelation.h"

namespace gr::kofdm {
namespace {

/// The shortest frame has so many symbols.
constexpr int run_symbols = 5;

/// A frame 20 dB below another is seldom decodable, and a transmitter's own distortion comes near.
constexpr float least_share = 0.01F;

/// Noise alone makes one run this much stronger than another about once in 10⁴ frames.
constexpr float least_rise = 5;

/// Neighbouring samples of an OFDM frame correlate less than this, and those of Bluetooth more.
constexpr float narrow_correlation = 0.8F;

/// The longest 802.11 frame fits.
constexpr int longest_stretch = 1 << 17;

/// The power of so many samples is known to an eighth.
constexpr int block = 64;

/// Of what the guards fail to repeat, which holds nothing of the frame itself.
struct Mismatch {
    float least = std::numeric_limits<float>::max(); ///< the mean power in the quietest run
    float most = 0; ///< that all symbols of a run reach, unless it is narrow
};

Mismatch measure_mismatch(const GuardRepeats& repeats, int shift, std::span<const Sample> samples)
{
    Mismatch found;
    const int symbols = repeats.symbols(count_of(samples));
    for (int first = 0; first + run_symbols <= symbols; first += run_symbols) {
        float sum = 0;
        float weakest = std::numeric_limits<float>::max();
        Sample correlation;
        for (int symbol = first; symbol < first + run_symbols; ++symbol) {
            const Sample* guard = &samples[repeats.start(symbol) + shift];
            float energy = 0;
            Sample before;
            for (int n = 0; n < repeats.count; ++n) {
                const Sample difference = guard[n] - guard[n + repeats.lag];
                energy += std::norm(difference);
                correlation += difference * std::conj(before);
                before = difference;
            }
            sum += energy;
            weakest = std::min(weakest, energy);
        }
        const auto values = static_cast<float>(repeats.count);
        found.least = std::min(found.least, sum / (2 * values * run_symbols));
        if (std::norm(correlation * values) <
            std::pow(narrow_correlation * sum * (values - 1), 2.0F)) {
            found.most = std::max(found.most, weakest / (2 * values));
        }
    }
    return found;
}

} // namespace

bool CollisionWatch::shows_another(const FoundFrame& found, const Samples& samples,
                                   double floor) const
{
    const Acquisition& frame = found.frame.acquisition;
    const float least = least_share * frame.power;
    // The other frame lies on this one's preamble, unless that noise is its own late echoes.
    // Before a stream's first sample there is no floor to compare with.
    if (floor > 0 && frame.noise > std::max<double>(least_rise * floor, least) &&
        frame.span.width() <= d_guard) {
        return true;
    }
    // Or it begins or ends within the payload. Its own guards may repeat where this one's do, but
    // seldom at both of their ends.
    return std::ranges::any_of(std::array{-found.repeats.play, found.repeats.play}, [&](int shift) {
        const Mismatch mismatch =
            measure_mismatch(found.repeats, shift, std::span(samples).first(found.frame.samples));
        return mismatch.most > std::max(least_rise * mismatch.least, least);
    });
}

void CollisionWatch::examine(const FoundFrame& found, const std::vector<Samples>& samples)
{
    const Acquisition& frame = found.frame.acquisition;
    if (!frame.is_sure || found.frame.heard) {
        return;
    }
    const int antenna = frame.best_antenna();
    const double scale = std::pow(frame.gain * frame.antennas[antenna].weight, 2);
    const float least = least_share * frame.power;
    if (d_stretch && d_is_open) {
        // Dense traffic is never quiet for long, but a frame that is alone shows the end.
        if (!found.began_in_frame && frame.origin >= d_limit - longest_stretch &&
            !shows_another(found, samples[antenna],
                           scale * std::max(d_quiet_power / 2, found.floor))) {
            d_stretch->end = frame.origin;
            d_is_whole = true;
        }
        return;
    }
    d_antenna = antenna;
    d_is_open = shows_another(found, samples[antenna], scale * found.floor);
    d_stretch = {found.overlap_start, found.end()};
    d_is_whole = false;
    d_limit = found.end() + longest_stretch;
    // Twice the noise, or else too weak to be worth reading.
    d_quiet_power = std::max(2 * found.floor, least / (4 * scale));
    d_least_tail = std::max(least_rise * found.floor, least / scale);
    d_most_tail = frame.power / (2 * scale);
}

/// Whether a weaker signal goes on after the frame, and is not the next one's STF.
bool CollisionWatch::has_weaker_tail(const HeldSamples& held) const
{
    std::array<PeriodSums, 1> sums{};
    add_period_sums(held.at(d_antenna, d_limit - longest_stretch + d_guard + d_period), block,
                    d_period, sums);
    const double power = sums[0].energy / block;
    return power > d_least_tail && power < d_most_tail &&
           2 * std::abs(sums[0].product) < sums[0].energy;
}

std::optional<CollisionWatch::Stretch> CollisionWatch::whole_stretch(const HeldSamples& held,
                                                                     bool has_ended)
{
    if (d_stretch && !d_is_open && d_stretch->end + d_guard + d_period + block <= held.end) {
        d_is_open = has_weaker_tail(held);
        d_stretch = d_is_open ? d_stretch : std::nullopt;
    }
    if (!d_stretch || !d_is_open) {
        return std::nullopt;
    }
    for (std::int64_t& end = d_stretch->end; !d_is_whole && end + block <= held.end; end += block) {
        std::array<PeriodSums, 1> sums{};
        add_period_sums(held.at(d_antenna, end), block, 0, sums);
        d_is_whole = sums[0].energy < d_quiet_power * block || end >= d_limit;
    }
    if (!d_is_whole && has_ended) {
        d_stretch->end = held.end;
        d_is_whole = true;
    }
    return d_is_whole ? d_stretch : std::nullopt;
}

} // namespace gr::kofdm
