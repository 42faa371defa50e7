#include "estimation/flat/flat_tracker.h"

#include "estimation/state_model.h"
#include "numeric/require.h"
#include "numeric/table_algebra.h"

#include <numeric>

namespace gr::kofdm {
namespace {

/// A batch whose matched outputs stay in the cache.
constexpr int batch_codewords = 128;

/// RLS starts knowing nothing.
constexpr float rls_initial_variance = 1e4;

/// The codewords of a training that are compared with the prediction.
constexpr int checked_codewords = 4;

bool is_steady(Tracker tracker)
{
    return tracker == Tracker::steady_state || tracker == Tracker::fading_steady_state;
}

void validate(const TrackerConfig& config, const SymbolAlphabet& alphabet)
{
    require_range("the number of receive antennas", config.antennas, 1, max_antennas);
    require_range("doppler", config.doppler, 0, 0.1);
    require_range("noise_variance", config.noise_variance, 1e-8, 1e4);
    require_range("alpha", config.alpha, 1, 100);
    require_range("forgetting", config.forgetting, 0.01, 1);
    if (is_steady(config.tracker)) {
        require(config.doppler > 0,
                "a steady-state filter needs a Doppler frequency above zero, or it never updates");
        require(alphabet.has_constant_modulus(),
                "a steady-state filter needs a PSK alphabet: with QAM the codewords' energy "
                "varies, and so would its gain");
    }
}

} // namespace

double steady_variance(double growth, double process, double noise)
{
    const double b = noise * (1 - growth) - process;
    return (-b + std::sqrt(b * b + 4 * noise * process)) / 2;
}

FlatTracker::FlatTracker(SpaceTimeCode code, Alphabet alphabet, const TrackerConfig& config)
    : d_code(std::move(code)), d_alphabet(alphabet), d_antennas(config.antennas),
      d_recovers(config.recover)
{
    validate(config, d_alphabet);
    const Table root =
        kronecker_root(config.rx_correlation, d_antennas, config.tx_correlation, d_code.antennas());
    const Eigenbasis modes = eigenbasis(product(root, adjoint(root)), "the correlation");
    d_eigenvectors = modes.vectors;
    d_fresh.lanes = round_up(2 * links(), 8);
    for (int lane = 0; lane < 2 * links(); ++lane) {
        d_fresh.power[lane] = static_cast<float>(modes.values[lane / 2]);
    }
    choose_filters(config);
    make_matcher();
}

void FlatTracker::choose_filters(const TrackerConfig& config)
{
    const Tracker tracker = config.tracker;
    const Motion motion =
        tracker == Tracker::rls
            ? Motion::first_order(1)
            : Motion::jakes(tracker == Tracker::second_order ? 2 : 1, config.doppler);
    const bool fades = tracker == Tracker::fading_memory || tracker == Tracker::fading_steady_state;
    const double growth = tracker == Tracker::rls ? 1 / config.forgetting
                          : fades                 ? config.alpha * config.alpha
                                                  : 1;
    const auto narrow = [](double value) { return static_cast<float>(value); };

    ModeFilters& f = d_fresh;
    f.symbols = d_code.symbols();
    f.code_gain = d_code.gain();
    f.noise = narrow(config.noise_variance);
    f.is_steady = is_steady(tracker);
    f.growth = narrow(growth);
    for (int row = 0; row < 2; ++row) {
        f.transition[row] = {narrow(motion.transition[row][0]), narrow(motion.transition[row][1])};
    }
    f.process = {narrow(motion.process[0][0]), narrow(motion.process[0][1]),
                 narrow(motion.process[1][1])};
    const double beta = motion.transition[0][0];
    for (int lane = 0; lane < 2 * links(); ++lane) {
        const double power = tracker == Tracker::rls ? rls_initial_variance : f.power[lane];
        f.value_variance[lane] = narrow(
            f.is_steady ? steady_variance(growth * beta * beta, motion.process[0][0] * power,
                                          config.noise_variance /
                                              (d_code.gain() * static_cast<double>(f.symbols)))
                        : power);
        f.cross_variance[lane] = narrow(motion.stationary[0][1] * power);
        f.slope_variance[lane] = narrow(motion.stationary[1][1] * power);
    }
}

/// The real matrix from a codeword's samples to Uᴴ Dᵢᴴ Y.
void FlatTracker::make_matcher()
{
    d_matcher.reset(2 * d_code.slots() * d_antennas, 2 * d_code.symbols() * d_fresh.lanes,
                    Domain::real);
    for (const auto& term : d_code.terms()) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            const int link = antenna * d_code.antennas() + term.antenna;
            const int row = 2 * (term.slot * d_antennas + antenna);
            for (int mode = 0; mode < links(); ++mode) {
                const auto factor =
                    Sample(std::conj(Complex(term.value) * d_eigenvectors(link, mode)));
                const int column = term.part * d_fresh.lanes + 2 * mode;
                d_matcher.re_row(row)[column] += factor.real();
                d_matcher.re_row(row)[column + 1] += factor.imag();
                d_matcher.re_row(row + 1)[column] -= factor.imag();
                d_matcher.re_row(row + 1)[column + 1] += factor.real();
            }
        }
    }
}

Rows FlatTracker::match(std::span<const Sample> received)
{
    const int codewords = 2 * count_of(received) / d_matcher.rows;
    d_matched.resize(
        std::max(d_matched.size(), static_cast<std::size_t>(codewords) * d_matcher.columns));
    const Rows matched{d_matched.data(), nullptr, codewords, d_matcher.columns, d_matcher.columns};
    // A view cannot say that it is only read.
    auto* parts = const_cast<float*>(reinterpret_cast<const float*>(received.data()));
    Algebra<float>::multiply(matched, {parts, nullptr, codewords, d_matcher.rows, d_matcher.rows},
                             d_matcher);
    return matched;
}

/// The mean of the instantaneous estimates (26).
ModeFilters::Lanes FlatTracker::measure(const Rows& matched, const Sample* symbols) const
{
    ModeFilters::Lanes sum{};
    const float scale = 1 / (d_code.gain() * static_cast<float>(d_code.symbols() * matched.rows));
    const auto* parts = reinterpret_cast<const float*>(symbols);
    for (int part = 0; part < 2 * d_code.symbols() * matched.rows; ++part) {
        for (int lane = 0; lane < d_fresh.lanes; ++lane) {
            sum[lane] += scale * parts[part] * matched.re[part * d_fresh.lanes + lane];
        }
    }
    return sum;
}

/// A wrong lock is the channel turned by a symmetry of the alphabet, at least an eighth of a turn.
bool FlatTracker::contradicts(const ModeFilters::Lanes& measured, int codewords) const
{
    float distance = 0;
    float power = 0;
    for (int lane = 0; lane < d_fresh.lanes; ++lane) {
        const float difference = measured[lane] - d_filters.value[lane];
        distance += difference * difference;
        power += measured[lane] * measured[lane];
    }
    const float noise = d_fresh.noise * static_cast<float>(links()) /
                        (d_code.gain() * static_cast<float>(d_code.symbols() * codewords));
    return !(distance < 0.15F * power + 3 * noise);
}

bool FlatTracker::train(std::span<const Sample> received, std::span<const Sample> symbols,
                        FlatOutput& out)
{
    const Rows matched = match(received);
    const Rows first = matched.row_range(0, std::min(matched.rows, checked_codewords));
    const auto measured = measure(first, symbols.data());
    const bool is_finite =
        std::isfinite(std::accumulate(d_filters.value.begin(), d_filters.value.end(), 0.0F));
    const bool was_lost =
        d_has_estimate && (!is_finite || (d_recovers && contradicts(measured, first.rows)));
    if (was_lost || !d_has_estimate) {
        d_filters = d_fresh;
        // A steady gain is too small to find the channel from nothing.
        d_filters.value = d_fresh.is_steady ? measured : ModeFilters::Lanes{};
    }
    d_has_estimate = true;
    run(matched, symbols.data(), out);
    return was_lost;
}

void FlatTracker::decode(std::span<const Sample> received, FlatOutput& out)
{
    const std::size_t batch = static_cast<std::size_t>(batch_codewords) * d_matcher.rows / 2;
    for (std::size_t first = 0; first < received.size(); first += batch) {
        run(match(received.subspan(first, std::min(batch, received.size() - first))), nullptr, out);
    }
}

void FlatTracker::run(const Rows& matched, const Sample* known, FlatOutput& out)
{
    const auto extend = [](auto& values, std::size_t count) {
        values.resize(values.size() + count);
        return values.data() + values.size() - count;
    };
    const std::size_t codewords = matched.rows;
    TrackedCodewords results;
    if (!known) {
        results.labels = extend(out.labels, codewords * d_code.symbols());
        results.symbols =
            out.with_symbols ? extend(out.symbols, codewords * d_code.symbols()) : nullptr;
    }
    if (out.with_channel) {
        d_modes.resize(codewords * d_fresh.lanes);
        d_variances.resize(d_modes.size());
        results.modes = d_modes.data();
        results.variances = d_variances.data();
    }
    track_modes(d_filters, matched, known, d_alphabet, results);

    for (std::size_t first = 0; out.with_channel && first < d_modes.size();
         first += d_fresh.lanes) {
        const auto* modes = reinterpret_cast<const Sample*>(&d_modes[first]);
        for (int link = 0; link < links(); ++link) {
            Sample gain;
            for (int mode = 0; mode < links(); ++mode) {
                gain += Sample(d_eigenvectors(link, mode)) * modes[mode];
            }
            out.channel.push_back(gain);
            out.variance.push_back(d_variances[first + 2 * link]);
        }
    }
}

} // namespace gr::kofdm
