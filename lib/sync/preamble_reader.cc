#include "sync/preamble_reader.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

using Result = Acquirer::Result;

/// An antenna with less than this share of the best one's SNR would add under 0.05 dB.
constexpr float useful_snr_share = 0.01F;

/// An antenna that is a symbol or two late looks like a timely one with less than this.
constexpr float least_plain_snr = 3;

float snr_of(const Result& reading)
{
    return reading.acquisition.power / reading.acquisition.noise;
}

} // namespace

PreambleReader::PreambleReader(const Numerology& numerology, std::unique_ptr<Acquirer> joint,
                               std::unique_ptr<Acquirer> single)
    : d_fft_size(numerology.fft_size()), d_guard(numerology.guard_samples()),
      d_skew(single ? (longest_skew + d_fft_size / 2 - 1) / d_fft_size * d_fft_size : 0),
      d_joint(std::move(joint)), d_single(std::move(single)), d_blanked(max_antennas),
      d_aligned(max_antennas)
{
}

int PreambleReader::read(const Antennas& samples, double cfo, int available, const Taker& take)
{
    if (!d_single) {
        offer(*d_joint, samples, cfo, take);
        return 0;
    }
    std::vector<Result> doubtful;
    double bar = 0; // that an antenna must beat alone
    const auto take_if_plain = [&](Result& reading) {
        const Acquisition& acquisition = reading.acquisition;
        if (reading.is_even && !acquisition.is_disturbed && acquisition.span.width() <= d_guard) {
            const auto calibrations = std::span(acquisition.antennas).first(samples.size());
            const auto is_clear = [](const AntennaCalibration& calibration) {
                return calibration.snr > least_plain_snr;
            };
            if (std::all_of(calibrations.begin(), calibrations.end(), is_clear)) {
                return take(reading);
            }
            if (std::none_of(calibrations.begin(), calibrations.end(), is_clear)) {
                bar = std::max(bar, reading.significance);
            }
        }
        doubtful.push_back(reading);
        return false;
    };
    if (offer(*d_joint, samples, cfo, take_if_plain)) {
        return 0;
    }
    if (const int needed = d_joint->reach_ahead() + further_reach(); available < needed) {
        return needed;
    }
    if (!read_apart(samples, cfo, bar, take)) {
        std::any_of(doubtful.begin(), doubtful.end(), take); // NOLINT(*-unused-return-value)
    }
    return 0;
}

/// With the outliers blanked, and then as they came: a user's own sync words may have peaks.
bool PreambleReader::offer(Acquirer& acquirer, Antennas samples, double cfo, const Taker& take)
{
    const auto offer_each_cfo = [&](const Antennas& version, bool is_blanked) {
        // A weak header would pass under a wrong CFO too, so only a clear reading goes first.
        std::vector<Result> unclear;
        for (const double candidate : acquirer.cfo_candidates(version, cfo)) {
            if (auto reading = acquirer.acquire(version, candidate)) {
                const bool is_clear =
                    reading->acquisition.is_sure && !reading->acquisition.is_disturbed;
                reading->acquisition.is_disturbed |= is_blanked;
                if (!is_clear) {
                    unclear.push_back(std::move(*reading));
                } else if (take(*reading)) {
                    return true;
                }
            }
        }
        std::ranges::sort(unclear, std::greater{}, &Result::significance);
        return std::any_of(unclear.begin(), unclear.end(), take);
    };
    const Antennas raw = samples;
    return (blank(acquirer, samples) && offer_each_cfo(samples, true)) ||
           offer_each_cfo(raw, false);
}

/// Points the antennas that have outliers to blanked copies. False if there are none.
bool PreambleReader::blank(const Acquirer& acquirer, Antennas& samples)
{
    const int back = acquirer.reach_back();
    const int ahead = acquirer.reach_ahead();
    bool has_outliers = false;
    for (std::size_t antenna = 0; antenna < samples.size(); ++antenna) {
        if (d_blanker.measure({samples[antenna], samples[antenna] + ahead})) {
            Samples& copy = d_blanked[antenna];
            copy.assign(samples[antenna] - back, samples[antenna] + ahead);
            if (d_blanker.blank(copy) > 0) {
                samples[antenna] = copy.data() + back;
                has_outliers = true;
            }
        }
    }
    return has_outliers;
}

std::optional<Result> PreambleReader::best_alone(const Sample* samples, int offset, double cfo)
{
    std::optional<Result> best;
    const auto keep_best = [&](Result& reading) {
        reading.acquisition.origin += offset;
        const bool is_in_reach = reading.acquisition.origin + d_guard / 4 <= further_reach();
        if (is_in_reach && (!best || reading.significance > best->significance)) {
            best = reading;
        }
        return false;
    };
    offer(*d_single, {samples + offset}, cfo, keep_best);
    if (const double own = d_single->own_cfo(samples + offset, cfo); are_apart(own, cfo)) {
        offer(*d_single, {samples + offset}, own, keep_best);
    }
    return best;
}

/// Each antenna's own preamble, the best first. None, unless one has a preamble at the guess.
PreambleReader::Readings PreambleReader::read_each(const Antennas& samples, double cfo)
{
    std::vector<std::optional<Result>> own(samples.size());
    std::transform(samples.begin(), samples.end(), own.begin(),
                   [&](const Sample* antenna) { return best_alone(antenna, 0, cfo); });
    if (std::none_of(own.begin(), own.end(), [](auto& reading) { return reading.has_value(); })) {
        return {};
    }
    Readings found;
    for (int antenna = 0; antenna < count_of(samples); ++antenna) {
        auto& best = own[antenna];
        for (int offset = -d_skew; offset <= d_skew; offset += d_fft_size) {
            auto reading = offset != 0 ? best_alone(samples[antenna], offset, cfo) : std::nullopt;
            if (reading && reading->acquisition.is_sure &&
                (!best || reading->significance > best->significance)) {
                best = std::move(reading);
            }
        }
        if (best) {
            found.emplace_back(antenna, *best);
        }
    }
    std::sort(found.begin(), found.end(),
              [](auto& a, auto& b) { return snr_of(a.second) > snr_of(b.second); });
    return found;
}

/// If an antenna's own preamble beats `bar`, offers all antennas together, and then each alone.
bool PreambleReader::read_apart(const Antennas& samples, double cfo, double bar, const Taker& take)
{
    const int antennas = count_of(samples);
    const Readings found = read_each(samples, cfo);
    if (std::none_of(found.begin(), found.end(),
                     [bar](auto& own) { return own.second.significance > bar; })) {
        return false;
    }

    // The best antenna's reading, made over for the whole array.
    const Acquisition& best = found[0].second.acquisition;
    Result lead = found[0].second;
    auto& calibrations = lead.acquisition.antennas;
    calibrations.fill({0, 0, 0});
    lead.dc.assign(antennas, 0);
    int first = 0;
    int useful = 0;
    for (const auto& [antenna, reading] : found) {
        const Acquisition& one = reading.acquisition;
        const auto late = static_cast<int>(one.origin - best.origin);
        calibrations[antenna].snr = snr_of(reading);
        lead.dc[antenna] = reading.dc[0];
        if (useful == 0 ||
            (reading.acquisition.is_sure &&
             calibrations[antenna].snr > useful_snr_share * snr_of(found[0].second) &&
             std::abs(late) <= further_reach() + d_fft_size / 2)) {
            calibrations[antenna].weight = std::sqrt(best.noise / one.noise) * one.gain / best.gain;
            calibrations[antenna].delay = std::abs(late) > d_guard / 4 ? late : 0;
            calibrations[antenna].cfo = are_apart(one.cfo, best.cfo) ? one.cfo - best.cfo : 0;
            first = std::min(first, calibrations[antenna].delay);
            ++useful;
        }
    }
    if (useful > 1 && read_aligned(samples, lead, first, take)) {
        return true;
    }
    for (const auto& [antenna, reading] : found) {
        Result alone = reading;
        alone.dc = lead.dc;
        for (int other = 0; other < antennas; ++other) {
            alone.acquisition.antennas[other] = {0, other == antenna ? 1.0 : 0.0,
                                                 calibrations[other].snr};
        }
        if (take(alone)) {
            return true;
        }
    }
    return false;
}

/// The joint reading of antennas that are trimmed as `lead` says. `first` is the least delay.
bool PreambleReader::read_aligned(const Antennas& samples, const Result& lead, int first,
                                  const Taker& take)
{
    const auto& calibrations = lead.acquisition.antennas;
    const auto start = static_cast<int>(lead.acquisition.origin);
    const int back = d_joint->reach_back();
    Antennas aligned;
    for (std::size_t antenna = 0; antenna < samples.size(); ++antenna) {
        Samples& copy = d_aligned[antenna];
        copy.resize(back + d_joint->reach_ahead());
        derotate({samples[antenna] + start + calibrations[antenna].delay - back, copy.size()},
                 lead.dc[antenna], lead.acquisition.gain * calibrations[antenna].weight,
                 calibrations[antenna].cfo, copy.data());
        aligned.push_back(copy.data() + back);
    }
    const auto used =
        static_cast<float>(std::count_if(calibrations.begin(), calibrations.end(),
                                         [](auto& calibration) { return calibration.weight > 0; }));
    return offer(*d_joint, aligned, lead.acquisition.cfo, [&](Result& reading) {
        Acquisition& acquisition = reading.acquisition;
        acquisition.origin += start + first;
        acquisition.gain *= lead.acquisition.gain;
        acquisition.power *= static_cast<float>(samples.size()) / used;
        acquisition.noise *= static_cast<float>(samples.size()) / used;
        for (int antenna = 0; antenna < max_antennas; ++antenna) {
            AntennaCalibration& calibration = acquisition.antennas[antenna];
            const double residual_cfo = calibration.cfo;
            calibration = calibrations[antenna];
            calibration.cfo += residual_cfo;
            calibration.delay = calibration.weight > 0 ? calibration.delay - first : 0;
        }
        reading.dc = lead.dc;
        return take(reading);
    });
}

} // namespace gr::kofdm
