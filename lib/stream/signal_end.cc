#include "stream/signal_end.h"

#include "numeric/autocorrelation.h"
#include "sync/cfo.h"

namespace gr::kofdm {
namespace {

/// The power of so many samples is known to an eighth.
constexpr int block = 64;

/// Whether a later preamble's noise is too weak to hold the frame: 9 dB below its signal, once the
/// frame's own noise is allowed for.
bool excludes(const Acquisition& later, const Acquisition& frame, int antenna)
{
    const double scale =
        frame.gain * frame.antennas[antenna].weight / (later.gain * later.antennas[antenna].weight);
    return later.noise * scale * scale < std::min(frame.noise + frame.power / 8, frame.power / 2);
}

/// Walks back from the frame's sample `last` to its payload's start, and returns the place after
/// which most blocks are silent. It passes over `patience` samples that are not, such as the next
/// preamble.
int start_of_silence(const Numerology& numerology, const FoundFrame& found, const HeldSamples& held,
                     int last, int patience)
{
    const Acquisition& frame = found.frame.acquisition;
    const int antenna = frame.best_antenna();
    const AntennaCalibration& own = frame.antennas[antenna];
    const double scale = std::pow(frame.gain * own.weight, 2);
    const double signal = 1.0 * frame.power * numerology.subcarriers() / numerology.fft_size();
    // Four deviations over the noise, or 30 dB below the signal. But a preamble takes a burst or a
    // fade for noise, so silence is also well below the signal, and about as quiet as before it.
    const double silent = std::min({1.5 * frame.noise + signal / 1000, signal / 3,
                                    2 * scale * found.power_before + least_noise_share * signal});
    const double limit = silent * block / scale;
    const int first = found.payload_start;

    int start = last;
    int lead = 0; // of the silent blocks since `start` over the others
    std::array<PeriodSums, 16> sums{};
    for (int place = last; place - block >= first && -lead * block < patience;) {
        const auto run = std::span(sums).first(std::min(count_of(sums), (place - first) / block));
        std::ranges::fill(run, PeriodSums{});
        add_period_sums(held.at(antenna, frame.origin + own.delay + place - count_of(run) * block),
                        block, 0, run);
        for (int index = count_of(run) - 1; index >= 0; --index) {
            place -= block;
            lead += run[index].energy < limit ? 1 : -1;
            if (lead > 0) {
                start = place;
                lead = 0;
            }
        }
    }
    return start;
}

/// Whether any antenna's guards still repeat between two of the frame's samples. That holds at any
/// level, so a radio that has lowered its gain is not taken for silence, nor is one antenna's fade.
bool still_repeats(const FoundFrame& found, const HeldSamples& held, int first, int last)
{
    // They show a signal from about 6 dB below the noise.
    constexpr int most_symbols = 64;
    const Acquisition& frame = found.frame.acquisition;
    const GuardRepeats& repeats = found.repeats;
    const int first_symbol = repeats.symbols(first) + 1;
    const int symbols = repeats.symbols(last) - first_symbol;
    Samples pair;
    for (int antenna = 0; antenna < count_of(held.antennas) && symbols > 0; ++antenna) {
        const AntennaCalibration& own = frame.antennas[antenna];
        Repeat sum;
        for (int symbol = 0; symbol < symbols; symbol += divide_up(symbols, most_symbols)) {
            const Sample* guard =
                held.at(antenna, frame.origin + own.delay + repeats.start(first_symbol + symbol));
            pair.clear();
            for (const Sample* run : {guard, guard + repeats.lag}) {
                std::transform(run, run + repeats.count, std::back_inserter(pair),
                               [&](Sample value) {
                                   return Sample(Complex(value - found.dc[antenna]) *
                                                 (frame.gain * own.weight));
                               });
            }
            sum += measure_repeat(pair.data(), repeats.count, repeats.count);
        }
        if (std::isfinite(sum.phase_variance())) {
            return true;
        }
    }
    return false;
}

} // namespace

void note_power_before(FoundFrame& found, const HeldSamples& held)
{
    const Acquisition& frame = found.frame.acquisition;
    std::array<PeriodSums, 1> sums{};
    const std::int64_t first = std::max(frame.origin - block, held.begin);
    add_period_sums(held.at(frame.best_antenna(), first), block, 0, sums);
    found.power_before = sums[0].energy / block;
}

Claim find_signal_end(const Numerology& numerology, FoundFrame& found, const HeldSamples& held,
                      const std::deque<SureFrame>& frames, int horizon)
{
    Frame& frame = found.frame;
    const Acquisition& own = frame.acquisition;

    // At a stream's end, the frame's last samples may be missing.
    int last = static_cast<int>(std::min<std::int64_t>(frame.heard.value_or(frame.samples),
                                                       held.end - own.origin - own.latest_delay()));
    int patience = 2 * horizon;
    int taken = 0; // by later frames, which earn with them
    const auto origin_of = [](const SureFrame& each) { return each.acquisition.origin; };
    auto later = std::ranges::upper_bound(frames, own.origin, {}, origin_of);
    const auto is_known = [&](const auto& place) {
        return place != frames.end() && origin_of(*place) + horizon < own.origin + last;
    };
    for (; is_known(later); ++later) {
        const auto start = static_cast<int>(origin_of(*later) - own.origin);
        if (excludes(later->acquisition, own, own.best_antenna())) {
            frame.heard = last = start;
            patience = 2 * block;
            break;
        }
        const auto next =
            is_known(later + 1) ? static_cast<int>(origin_of(later[1]) - own.origin) : last;
        taken += std::min(later->samples, next - start);
    }
    const int silence = start_of_silence(numerology, found, held, last, patience);
    const bool is_silent = silence < last && !still_repeats(found, held, silence, last);
    const int heard = is_silent ? silence : frame.heard.value_or(frame.samples);
    // No code is stronger than rate 1/2. While more is left, the silence may be a fade that it
    // bridges. An aggregate is cut only where that saves whole MPDUs' time.
    const int lost = frame.samples - heard;
    const bool is_cut = frame.header.is_aggregate ? frame.heard || lost > horizon
                                                  : lost > heard - found.payload_start;
    frame.heard = is_cut ? std::optional(heard) : std::nullopt;
    const int own_samples =
        std::max(frame.heard.value_or(frame.samples) - taken, found.payload_start);
    return {found.end(), own_samples, own_samples == frame.samples};
}

} // namespace gr::kofdm
