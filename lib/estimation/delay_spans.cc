#include "estimation/delay_spans.h"

#include "estimation/smoother.h"
#include "numeric/fft.h"
#include "numeric/sample_kernels.h"

#include <array>
#include <atomic>
#include <bit>
#include <cmath>
#include <limits>
#include <mutex>
#include <numeric>
#include <tuple>
#include <utility>

namespace gr::kofdm {
namespace {

std::atomic<std::uint64_t> made_count = 0;

/// For paths that fill `length` samples evenly around delay 0.
std::shared_ptr<const Eigenvectors>
even_vectors(std::span<const int> band, std::span<const int> gaps, int fft_size, int length)
{
    // Paths at ±τ, less than half a sample apart, give a cosine and a sine. The products of two
    // such columns are sums over the subcarriers at the sum and the difference of their delays.
    const int pairs = length + 2;
    const double spacing = length / (2.0 * pairs);
    const Matrix<double> factor(count_of(band), 2 * pairs, Domain::real);
    std::vector<Complex> sums(2 * static_cast<std::size_t>(pairs));
    for (int subcarrier = 0; subcarrier < factor.rows; ++subcarrier) {
        const Complex half_turn = phasor(band[subcarrier] * spacing / (2 * fft_size));
        const Complex turn = half_turn * half_turn;
        const double share = std::ranges::binary_search(gaps, subcarrier) ? 0 : 1;
        Complex path = 1;
        for (int step = 0; step < 2 * pairs; ++step, path *= turn) {
            sums[step] += share * path;
            if (step < pairs) {
                factor.set(subcarrier, 2 * step, (path * half_turn).real());
                factor.set(subcarrier, 2 * step + 1, (path * half_turn).imag());
            }
        }
    }
    Table gram(factor.columns, factor.columns);
    for (int p = 0; p < pairs; ++p) {
        for (int q = 0; q < pairs; ++q) {
            const Complex sum = sums[p + q + 1] / 2.0;
            const Complex difference = (p >= q ? sums[p - q] : std::conj(sums[q - p])) / 2.0;
            gram(2 * p, 2 * q) = (difference + sum).real();
            gram(2 * p + 1, 2 * q + 1) = (difference - sum).real();
            gram(2 * p + 1, 2 * q) = gram(2 * q, 2 * p + 1) = (sum + difference).imag();
        }
    }
    return std::make_shared<Eigenvectors>(factor, gram, gaps);
}

/// The same, made once for all the receivers and threads that are using them.
std::shared_ptr<const Eigenvectors>
shared_vectors(const std::vector<int>& band, const std::vector<int>& gaps, int fft_size, int length)
{
    using Key = std::tuple<int, int, std::vector<int>, std::vector<int>>;
    static std::map<Key, std::weak_ptr<const Eigenvectors>> made;
    static std::mutex mutex;
    const Key key{length, fft_size, band, gaps};
    std::unique_lock lock(mutex);
    if (auto vectors = made[key].lock()) {
        return vectors;
    }
    lock.unlock();
    ++made_count;
    auto vectors = even_vectors(band, gaps, fft_size, length);
    lock.lock();
    std::erase_if(made, [](const auto& entry) { return entry.second.expired(); });
    made[key] = vectors;
    // Arrays make a receiver for each call, so the latest small ones outlive their users.
    static std::array<std::shared_ptr<const Eigenvectors>, 512> kept;
    if (band.size() <= 256) {
        kept[made_count % kept.size()] = vectors;
    }
    return vectors;
}

} // namespace

std::uint64_t spans_made()
{
    return made_count;
}

DelaySpans::DelaySpans(std::span<const int> band, int fft_size, int unit, std::span<const int> gaps)
    : d_band(band.begin(), band.end()), d_gaps(gaps.begin(), gaps.end()), d_fft_size(fft_size),
      d_unit(unit),
      d_advances(band.size() <= 256 ? 64 : 1, padded_size(count_of(band)), Domain::complex),
      d_advance_halves(d_advances.rows, std::numeric_limits<int>::min())
{
    for (int index = 0; index < 2 * fft_size; ++index) {
        d_half_turns.emplace_back(phasor(index / (2.0 * fft_size)));
    }
}

void DelaySpans::prepare(int widest)
{
    for (int width = 0; width <= widest; width += d_unit) {
        subspace(width);
    }
}

Subspace& DelaySpans::subspace(int width)
{
    auto found = d_subspaces.find(width);
    if (found == d_subspaces.end()) {
        found =
            d_subspaces.emplace(width, shared_vectors(d_band, d_gaps, d_fft_size, width + d_unit))
                .first;
    }
    return found->second;
}

Rows DelaySpans::advance(double delay)
{
    const auto halves = static_cast<int>(2 * delay);
    const int row = halves & (d_advances.rows - 1);
    const Rows factors = d_advances.group(row);
    if (std::exchange(d_advance_halves[row], halves) == halves) {
        return factors;
    }
    const int circle = 2 * d_fft_size;
    const bool can_mask = std::has_single_bit(static_cast<unsigned>(circle)); // Division is slow.
    for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
        const int turns = d_band[subcarrier] * halves;
        factors.set(0, subcarrier,
                    d_half_turns[can_mask ? turns & (circle - 1) : bin_of(turns % circle, circle)]);
    }
    return factors;
}

Subspace::Fit DelaySpans::fit(Subspace& subspace, double delay, const Rows& estimate, float power,
                              float noise)
{
    d_centred.reshape(estimate.rows, estimate.columns, Domain::complex);
    rotate_subcarriers(d_centred, estimate, advance(delay));
    return subspace.fit(d_centred, power, noise);
}

DelaySpan DelaySpans::narrow(DelaySpan widest, const Rows& estimate, float power, float noise)
{
    const auto evidence = [&](DelaySpan span) {
        return fit(subspace(span.width()), span.centre(), estimate, power, noise).evidence;
    };
    // Each end moves inwards until it meets a path, so a weak and lonely echo is not skipped.
    DelaySpan best = widest;
    float best_evidence = evidence(best);
    for (int stride = 4 * d_unit; stride >= d_unit; stride /= 2) {
        for (const DelaySpan move : {DelaySpan{stride, 0}, DelaySpan{0, -stride}}) {
            while (best.width() >= stride) {
                const DelaySpan trial{best.first + move.first, best.last + move.last};
                const float trial_evidence = evidence(trial);
                if (!(trial_evidence > best_evidence)) {
                    break;
                }
                best = trial;
                best_evidence = trial_evidence;
            }
        }
    }
    return best;
}

DelaySpans::Explanation DelaySpans::explain(DelaySpan span, const Rows& estimate, float power,
                                            float least_noise)
{
    std::vector<float> squares(estimate.columns);
    Algebra<float>::dot_columns(squares.data(), estimate, estimate);
    const float energy = std::accumulate(squares.begin(), squares.end(), 0.0F);
    const auto rows = static_cast<float>(estimate.rows);
    const float values = rows * static_cast<float>(d_band.size() - d_gaps.size());
    Explanation result{span, least_noise};
    for (int round = 0; round < 2; ++round) {
        const auto found =
            fit(subspace(span.width()), span.centre(), estimate, power, result.noise);
        // The Wiener filter leaves a unit of noise in each dimension that it passes.
        const float passed = rows * found.dimensions;
        const float rest = energy - found.kept_power - passed * result.noise;
        result.noise = std::max(rest / std::max(values - passed, 1.0F), least_noise);
    }
    return result;
}

} // namespace gr::kofdm
