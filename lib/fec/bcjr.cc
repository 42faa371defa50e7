// The trellis is laid out as in viterbi.cc. Each step must wait for the one before, so the codeword
// is cut into four windows that overlap. They lie side by side in the vectors, 16 bytes each.
#include "numeric/simd.h"

#include "fec/convolutional_code.h"
#include "fec/trellis_blocks.h"

#include <algorithm>
#include <array>
#include <memory>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/bcjr.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

#ifndef KOFDM_BCJR_ONCE
#define KOFDM_BCJR_ONCE
namespace gr::kofdm {
namespace {

using Metric = std::int16_t;
constexpr Metric impossible = -10000;

/// Any two states' metrics then differ by under 24 times the limit, well inside 16 bits.
constexpr float per_nat = 8;
constexpr float llr_limit = 160;

constexpr std::ptrdiff_t windows = 4;
constexpr std::ptrdiff_t row_states = 8;
constexpr std::ptrdiff_t row_size = windows * row_states;
constexpr std::ptrdiff_t rows = code_states / row_states;
constexpr std::ptrdiff_t step_size = rows * row_size;

/// A metric for each state of each window: [state / 8][window][state % 8].
using StateMetrics = std::array<Metric, step_size>;

/// The windows' work. A branch counts each LLR for or against it, which doubles the posteriors.
struct Trellis {
    std::ptrdiff_t steps;
    const Metric* pairs; ///< [step][window]: the sum of the step's LLRs, and their difference
    StateMetrics first, last;
    /// For each step, the forward metrics before it. Then each window's first two hold the
    /// posteriors.
    Metric* kept;
};

} // namespace
} // namespace gr::kofdm
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// NaN becomes 0.
template <typename Tag>
HWY_INLINE void quantize_vector(Tag d, const float* llrs, Metric* out)
{
    const auto value = LoadU(d, llrs) * Set(d, per_nat);
    const auto bounded = Clamp(value, Set(d, -llr_limit), Set(d, llr_limit));
    const hn::Rebind<Metric, Tag> narrow;
    StoreU(DemoteTo(narrow, NearestInt(IfThenZeroElse(IsNaN(value), bounded))), narrow, out);
}

void quantize(std::span<const float> llrs, Metric* out)
{
    std::size_t i = 0;
    for (; i + lanes <= llrs.size(); i += lanes) {
        quantize_vector(Floats{}, &llrs[i], out + i);
    }
    for (; i < llrs.size(); ++i) {
        quantize_vector(hn::CappedTag<float, 1>{}, &llrs[i], out + i);
    }
}

#if HWY_TARGET == HWY_SCALAR

void run_window(const Trellis& trellis, std::ptrdiff_t window)
{
    const auto place = [window](unsigned state) {
        return state / row_states * row_size + window * row_states + state % row_states;
    };
    const auto branch = [&](std::ptrdiff_t step, unsigned history) {
        const Metric* pair = trellis.pairs + 2 * (step * windows + window);
        return std::array{-pair[0], +pair[1], -pair[1], +pair[0]}[code_output(history)];
    };
    std::array<int, code_states> now{};
    const auto begin = [&](const StateMetrics& metrics) {
        for (unsigned state = 0; state < code_states; ++state) {
            now[state] = metrics[place(state)];
        }
    };
    begin(trellis.first);
    for (std::ptrdiff_t step = 0; step < trellis.steps; ++step) {
        const auto before = now;
        for (unsigned state = 0; state < code_states; ++state) {
            trellis.kept[step * step_size + place(state)] =
                static_cast<Metric>(before[state] - before[0]);
            const unsigned other = state + code_states;
            now[state] = std::max(before[state / 2] + branch(step, state),
                                  before[other / 2] + branch(step, other));
        }
    }
    begin(trellis.last);
    for (std::ptrdiff_t step = trellis.steps - 1; step >= 0; --step) {
        constexpr int lowest = -(1 << 30);
        Metric* kept = trellis.kept + step * step_size;
        std::array best{lowest, lowest, lowest, lowest}; // by the two coded bits
        const auto after = now;
        now.fill(lowest);
        for (unsigned history = 0; history < 2 * code_states; ++history) {
            const int ahead = branch(step, history) + after[history % code_states];
            now[history / 2] = std::max(now[history / 2], ahead);
            int& own = best[code_output(history)];
            own = std::max(own, kept[place(history / 2)] + ahead);
        }
        kept[place(0)] =
            static_cast<Metric>(std::max(best[1], best[3]) - std::max(best[0], best[2]));
        kept[place(1)] =
            static_cast<Metric>(std::max(best[2], best[3]) - std::max(best[0], best[1]));
    }
}

void run_windows(const Trellis& trellis)
{
    for (std::ptrdiff_t window = 0; window < windows; ++window) {
        run_window(trellis, window);
    }
}

#else

using Metrics = hn::CappedTag<Metric, row_size>;
using Row = hn::Vec<Metrics>;
using Lanes = std::array<int, row_states>;

/// Every so many steps the metrics are brought back to 0. Until then they grow by 2,560 at most.
constexpr int normalised_steps = 8;

/// As many windows as fit a vector, from the metric `first` of each row on.
class Windows {
public:
    HWY_INLINE Windows(const Trellis& trellis, std::ptrdiff_t first)
        : d_trellis(trellis), d_first(first)
    {
        for (unsigned group = 0; group <= rows / 2; ++group) {
            Lanes picks{};
            Lanes signs{};
            for (unsigned lane = 0; lane < row_states; ++lane) {
                // The last group has the four outputs themselves.
                const unsigned output =
                    group < rows / 2 ? code_output(2 * (group * row_states + lane)) : lane % 4;
                picks[lane] = output == 1 || output == 2 ? 1 : 0;
                signs[lane] = output % 2 == 1 ? 1 : -1;
            }
            d_picks[group] = order(picks, 2);
            d_signs[group] = row_of(signs, 0);
        }
    }

    HWY_INLINE void run_forward()
    {
        load(d_trellis.first.data(), d_now);
        for (std::ptrdiff_t step = 0; step < d_trellis.steps; ++step) {
            normalise(step);
            const Row pairs = pairs_of(step);
            Row next[rows];
#pragma GCC unroll 4
            for (std::ptrdiff_t group = 0; group < rows / 2; ++group) {
                const Row low = d_now[group];
                const Row high = d_now[group + rows / 2];
                StoreU(low, d, kept(step) + group * row_size);
                StoreU(high, d, kept(step) + (group + rows / 2) * row_size);
                const Row own = branch(pairs, group);
                const Row even = Max(low + own, high - own);
                const Row odd = Max(low - own, high + own);
                // Interleaving works within each 16 bytes.
                next[2 * group] = InterleaveLower(d, even, odd);
                next[2 * group + 1] = InterleaveUpper(d, even, odd);
            }
            std::copy_n(next, rows, d_now);
        }
    }

    HWY_INLINE void run_backward()
    {
        const hn::Repartition<std::int64_t, Metrics> halves;
        const Row parted = order({0, 2, 4, 6, 1, 3, 5, 7});
        const Row shuffles[] = {order({3, 2, 1, 0, 7, 6, 5, 4}), order({6, 7, 4, 5}),
                                order({1, 2, 0, 0}), order({3, 3, 2, 1}), order({2, 3})};
        load(d_trellis.last.data(), d_now);
        for (std::ptrdiff_t step = d_trellis.steps - 1; step >= 0; --step) {
            normalise(step);
            const Row pairs = pairs_of(step);
            const Row floor = Set(d, 3 * impossible);
            Row best[4] = {floor, floor, floor, floor}; // by the output in each window's first lane
            Row next[rows];
#pragma GCC unroll 4
            for (unsigned group = 0; group < rows / 2; ++group) {
                const auto early = BitCast(halves, TableLookupBytes(d_now[2 * group], parted));
                const auto late = BitCast(halves, TableLookupBytes(d_now[2 * group + 1], parted));
                const Row even = BitCast(d, InterleaveLower(halves, early, late));
                const Row odd = BitCast(d, InterleaveUpper(halves, early, late));
                const Row own = branch(pairs, group);
                next[group] = Max(even + own, odd - own);
                next[group + rows / 2] = Max(even - own, odd + own);
                const Row low = LoadU(d, kept(step) + group * row_size);
                const Row high = LoadU(d, kept(step) + (group + rows / 2) * row_size);
                const unsigned output = code_output(2 * group * row_states);
                best[output] = Max(best[output], Max(low + even, high + odd));
                best[output ^ 3U] = Max(best[output ^ 3U], Max(low + odd, high + even));
            }
            std::copy_n(next, rows, d_now);
            const Row paths = by_output(best, shuffles) + branch(pairs, rows / 2);
            // With each bit set, and with each clear.
            const Row sides =
                Max(TableLookupBytes(paths, shuffles[2]), TableLookupBytes(paths, shuffles[3]));
            StoreU(sides - TableLookupBytes(sides, shuffles[4]), d, kept(step));
        }
    }

private:
    static constexpr Metrics d{};

    /// The best of all lanes for each output, in a window's first four. A lane's outputs differ
    /// from those four or two lanes on in both bits, and from the next lane's in the second.
    static HWY_INLINE Row by_output(const Row* best, const Row* shuffles)
    {
        static_assert(code_output(8) == 3 && code_output(4) == 3 && code_output(2) == 2);
        const hn::Repartition<std::int32_t, Metrics> words;
        const auto low = BitCast(
            words, Max(InterleaveLower(d, best[0], best[1]), InterleaveUpper(d, best[3], best[2])));
        const auto high = BitCast(
            words, Max(InterleaveLower(d, best[2], best[3]), InterleaveUpper(d, best[1], best[0])));
        const Row two =
            Max(BitCast(d, InterleaveLower(words, low, high)),
                TableLookupBytes(BitCast(d, InterleaveUpper(words, low, high)), shuffles[0]));
        return Max(two, TableLookupBytes(two, shuffles[1]));
    }

    /// Each further window's values are `pitch` higher.
    HWY_INLINE Row row_of(const Lanes& values, int pitch) const
    {
        std::array<Metric, row_size> row{};
        for (int place = 0; place < row_size; ++place) {
            row[place] =
                static_cast<Metric>(values[place % row_states] + place / row_states * pitch);
        }
        return LoadU(d, &row[d_first]);
    }

    /// For `TableLookupBytes` to take these lanes.
    HWY_INLINE Row order(Lanes sources, int pitch = 0) const
    {
        constexpr int both_bytes = 0x0202;
        for (int& source : sources) {
            source = 0x0100 + both_bytes * source;
        }
        return row_of(sources, both_bytes * pitch);
    }

    HWY_INLINE void load(const Metric* metrics, Row* out) const
    {
        for (std::ptrdiff_t row = 0; row < rows; ++row) {
            out[row] = LoadU(d, metrics + row * row_size + d_first);
        }
    }

    HWY_INLINE void normalise(std::ptrdiff_t step)
    {
        if (step % normalised_steps == 0) {
            const Row offset = hn::Broadcast<0>(d_now[0]);
#pragma GCC unroll 8
            for (Row& row : d_now) {
                row -= offset;
            }
        }
    }

    HWY_INLINE Metric* kept(std::ptrdiff_t step) const
    {
        return d_kept + step * step_size + d_first;
    }
    HWY_INLINE Row pairs_of(std::ptrdiff_t step) const
    {
        return LoadDup128(d, d_pairs + 2 * windows * step);
    }
    HWY_INLINE Row branch(Row pairs, std::ptrdiff_t group) const
    {
        return TableLookupBytes(pairs, d_picks[group]) * d_signs[group];
    }

    const Trellis& d_trellis;
    const Metric* d_pairs = d_trellis.pairs;
    Metric* d_kept = d_trellis.kept;
    std::ptrdiff_t d_first;
    Row d_now[rows], d_picks[rows / 2 + 1], d_signs[rows / 2 + 1];
};

void run_windows(const Trellis& trellis)
{
    for (std::ptrdiff_t first = 0; first < row_size; first += hn::MaxLanes(Metrics{})) {
        Windows some(trellis, first);
        some.run_forward();
        some.run_backward();
    }
}

#endif

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(quantize);
HWY_EXPORT(run_windows);

void BcjrDecoder::extrinsic(std::span<const float> llrs, std::span<float> out)
{
    // A block needs 128 bytes a step, so it stays in a core's own cache.
    constexpr std::ptrdiff_t longest_block = 6000;
    for_each_block(std::ssize(llrs) / 2, longest_block, [&](const TrellisBlock& block) {
        d_block.resize(2 * (block.end - block.first));
        block_extrinsic(llrs.subspan(2 * block.first, d_block.size()), d_block);
        std::copy_n(d_block.begin() + 2 * (block.first_kept - block.first),
                    2 * (block.end_kept - block.first_kept), out.begin() + 2 * block.first_kept);
    });
}

void BcjrDecoder::block_extrinsic(std::span<const float> llrs, std::span<float> out)
{
    // In steps, on each side. The rate 5/6 forgets its start in about 15 constraint lengths.
    constexpr int overlap = 120;
    constexpr std::size_t cache_line = 64;
    const int steps = count_of(llrs) / 2;
    d_llrs.resize(llrs.size());
    HWY_DYNAMIC_DISPATCH(quantize)(llrs, d_llrs.data());

    const int part = divide_up(std::max(steps - 2 * overlap, 0), windows);
    const int length = std::min(part + 2 * overlap, steps);
    const auto first_step = [&](int window) { return std::min(window * part, steps - length); };
    d_pairs.resize(2 * windows * length);
    d_kept.resize(length * step_size + cache_line);
    void* kept = d_kept.data();
    std::size_t room = d_kept.size() * sizeof(Metric);
    std::align(cache_line, length * sizeof(StateMetrics), kept, room);
    Trellis trellis{length, d_pairs.data(), {}, {}, static_cast<Metric*>(kept)};
    for (int window = 0; window < windows; ++window) {
        const Metric* own = d_llrs.data() + 2 * std::ptrdiff_t{first_step(window)};
        for (std::ptrdiff_t step = 0; step < length; ++step, own += 2) {
            Metric* pair = &d_pairs[2 * (step * windows + window)];
            pair[0] = static_cast<Metric>(own[0] + own[1]);
            pair[1] = static_cast<Metric>(own[0] - own[1]);
        }
        // The codeword begins and ends in the zero state, and a window within it anywhere.
        for (int state = 1; state < code_states; ++state) {
            const auto place =
                state / row_states * row_size + window * row_states + state % row_states;
            trellis.first[place] = first_step(window) == 0 ? impossible : Metric{};
            trellis.last[place] = first_step(window) + length == steps ? impossible : Metric{};
        }
    }
    HWY_DYNAMIC_DISPATCH(run_windows)(trellis);

    for (int window = 0, step = 0; window < windows; ++window) {
        const int first = first_step(window);
        for (const int end = window + 1 == windows ? steps : first + length - overlap; step < end;
             ++step) {
            const Metric* twice = trellis.kept + (step - first) * step_size + window * row_states;
            for (const std::ptrdiff_t bit : {0, 1}) {
                const std::ptrdiff_t place = 2 * std::ptrdiff_t{step} + bit;
                out[place] = static_cast<float>(twice[bit] - 2 * d_llrs[place]) / (2 * per_nat);
            }
        }
    }
}

} // namespace gr::kofdm
#endif
