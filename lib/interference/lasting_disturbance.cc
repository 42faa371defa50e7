#include "interference/lasting_disturbance.h"

#include "numeric/autocorrelation.h"

#include <numeric>
#include <utility>

namespace gr::kofdm {
namespace {

constexpr int length = WhiteningFilter::piece_samples;

/// A pause of 400 samples holds so many pieces wherever it lies. They are enough for a first fit.
constexpr int least_pieces = 3;
/// With so many, the error of the largest fit costs under 0.1 dB.
constexpr int most_pieces = 48;

/// A piece's power varies by a tenth, so a pause stays within this factor of its mean.
constexpr double alike = 1.6;

/// A filter lengthens the channel, so it must gain this much. It stays on down to the second value.
constexpr double least_gain_db = 3;
constexpr double least_kept_gain_db = 2;

/// A new filter may cost a frame, so it must beat the old by so many nats a sample: 0.4 dB.
constexpr double least_improvement = 0.1;

/// Other users' sidelobes are at least so much weaker in a band than their frames are overall.
constexpr double sidelobe_ratio = 10;

double power_of(const Sample* samples)
{
    std::array<PeriodSums, 1> sums{};
    add_period_sums(samples, length, 0, sums);
    return sums[0].energy / length;
}

std::vector<double> evenly_between(double lowest, double highest)
{
    constexpr int count = 48; // More than twice the poles that a filter can have.
    std::vector<double> frequencies(count);
    for (int index = 0; index < count; ++index) {
        frequencies[index] = lowest + (highest - lowest) * index / (count - 1);
    }
    return frequencies;
}

} // namespace

LastingDisturbance::LastingDisturbance(const Numerology& numerology, int antennas,
                                       bool band_is_shared)
    : d_antennas(antennas),
      // A single carrier has no equaliser, so its antennas are only weighted.
      d_order(numerology.is_single_carrier()
                  ? 0
                  : std::min(numerology.guard_samples(), WhiteningFilter::most_order)),
      d_band(evenly_between(1.0 * numerology.band().front() / numerology.fft_size(),
                            1.0 * numerology.band().back() / numerology.fft_size())),
      d_whole_band(band_is_shared ? evenly_between(-0.5, 0.5) : std::vector<double>{})
{
}

void LastingDisturbance::forget()
{
    d_filter.reset();
    d_floors.clear();
    d_kept.clear();
    d_louder = 0;
}

double LastingDisturbance::relative_power(const Piece& piece) const
{
    if (d_filter) {
        return d_filter->relative_power(piece.input);
    }
    double sum = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        sum += (power_of(piece.cleaned[antenna]) + std::numeric_limits<double>::min()) /
               d_floors[antenna];
    }
    return sum / d_antennas;
}

bool LastingDisturbance::review(std::span<const Piece> pieces)
{
    if (pieces.empty()) {
        return false;
    }
    if (!d_floors.empty()) {
        std::vector<const Piece*> pauses;
        double least = std::numeric_limits<double>::infinity();
        for (std::size_t index = 0; index < pieces.size(); index += least_pieces) {
            const double power = relative_power(pieces[index]);
            least = std::min(least, power);
            if (d_filter && power < alike) {
                pauses.push_back(&pieces[index]);
            }
        }
        // One louder stretch may be a frame that was not found.
        d_louder = least < alike ? 0 : d_louder + 1;
        if (d_louder < 2 && least > 1 / (alike * alike)) {
            // A few at a time follow a disturbance that changes or ends, and cost little.
            pauses.resize(std::min<std::size_t>(pauses.size(), 2 * std::size_t{least_pieces}));
            std::ranges::for_each(pauses, [this](const Piece* piece) { keep(*piece); });
            return d_filter && 2 * d_fresh >= count_of(d_kept) && learn();
        }
        d_floors.clear();
        d_kept.clear();
        d_louder = 0;
    }
    std::ranges::for_each(pieces, [this](const Piece& piece) { keep(piece); });
    return count_of(d_kept) >= least_pieces && learn();
}

void LastingDisturbance::keep(const Piece& piece)
{
    if (count_of(d_kept) == most_pieces) {
        d_kept.pop_front();
    }
    auto& [input, cleaned] = d_kept.emplace_back();
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        input.insert(input.end(), piece.input[antenna], piece.input[antenna] + length);
        cleaned.insert(cleaned.end(), piece.cleaned[antenna], piece.cleaned[antenna] + length);
    }
    ++d_fresh;
}

std::vector<AntennaRows> LastingDisturbance::rows_of(std::span<const int> chosen,
                                                     bool is_cleaned) const
{
    std::vector<AntennaRows> rows(chosen.size());
    for (std::size_t index = 0; index < chosen.size(); ++index) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            rows[index][antenna] =
                &d_kept[chosen[index]][is_cleaned ? 1 : 0][std::size_t{length} * antenna];
        }
    }
    return rows;
}

/// Behind `filter`, or else as they were cleaned: the few quietest pieces, or all that are alike.
std::vector<int> LastingDisturbance::quietest(const WhiteningFilter* filter,
                                              bool takes_all_alike) const
{
    std::vector<int> order(d_kept.size());
    std::iota(order.begin(), order.end(), 0);
    std::vector<double> powers;
    for (const AntennaRows& rows : rows_of(order, filter == nullptr)) {
        double power = filter ? filter->relative_power(rows) : 0;
        for (int antenna = 0; !filter && antenna < d_antennas; ++antenna) {
            power += power_of(rows[antenna]);
        }
        powers.push_back(std::isfinite(power) ? power : std::numeric_limits<double>::max());
    }
    std::ranges::sort(order, {}, [&](int piece) { return std::pair(powers[piece], piece); });
    const double limit = alike * powers[order[least_pieces - 1]];
    const auto count =
        std::ranges::count_if(powers, [limit](double power) { return power <= limit; });
    order.resize(takes_all_alike ? count : least_pieces);
    return order;
}

bool LastingDisturbance::is_coloured(std::span<const int> chosen) const
{
    const auto model = WhiteningFilter::fit(rows_of(chosen, true), d_antennas, d_order);
    return model && model->gain_db(d_band) > (d_filter ? least_kept_gain_db : least_gain_db) &&
           (d_whole_band.empty() ||
            sidelobe_ratio * model->power_at(d_band) > model->power_at(d_whole_band));
}

/// True if the filter has changed.
bool LastingDisturbance::learn()
{
    d_fresh = 0;
    std::vector<int> pauses = quietest(nullptr, false);
    std::optional<WhiteningFilter> fitted;
    if (is_coloured(pauses)) {
        pauses.resize(d_kept.size());
        std::iota(pauses.begin(), pauses.end(), 0);
        fitted = WhiteningFilter::fit(rows_of(pauses, false), d_antennas, d_order);
        // At first frames hardly stand out, so only the very quietest pieces count.
        for (const bool takes_all_alike : {false, false, true, true}) {
            if (fitted) {
                pauses = quietest(&*fitted, takes_all_alike);
                fitted = WhiteningFilter::fit(rows_of(pauses, false), d_antennas, d_order);
            }
        }
    } else {
        pauses = quietest(nullptr, true);
    }
    d_floors.assign(d_antennas, std::numeric_limits<double>::min());
    for (const AntennaRows& rows : rows_of(pauses, true)) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            d_floors[antenna] += power_of(rows[antenna]) / count_of(pauses);
        }
    }
    if (!fitted || !is_coloured(pauses)) {
        d_kept.clear();
        return std::exchange(d_filter, nullptr) != nullptr;
    }
    const auto rows = rows_of(pauses, false);
    const bool is_better =
        !d_filter || !(d_filter->cost(rows) < fitted->cost(rows) + least_improvement);
    std::deque<Kept> kept;
    std::ranges::sort(pauses);
    std::ranges::transform(pauses, std::back_inserter(kept),
                           [this](int piece) { return std::move(d_kept[piece]); });
    d_kept = std::move(kept);
    if (is_better) {
        d_filter = std::make_shared<WhiteningFilter>(std::move(*fitted));
    }
    return is_better;
}

} // namespace gr::kofdm
