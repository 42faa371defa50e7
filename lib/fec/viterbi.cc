// A state is the last six input bits, the newest in bit 0. The states i and i + 32 lead to 2i and
// 2i + 1; two of these four branches send `code_output(2i)`, and the others its complement.
//
// Each step must wait for the one before. So the codeword is cut in two halves that overlap, and
// each is searched from both its ends. A backward search sees the same trellis with its bits
// reversed. The four searches lie side by side in the vectors, 16 bytes each.
//
// Six steps are a hop. Each survivor carries the state in which it began the hop, and that state is
// the hop's bits, so the trace back takes one look for six of them.
#include "numeric/simd.h"

#include "fec/convolutional_code.h"
#include "fec/trellis_blocks.h"

#include <algorithm>
#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/viterbi.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

#ifndef KOFDM_VITERBI_ONCE
#define KOFDM_VITERBI_ONCE
namespace gr::kofdm {
namespace {

constexpr int hop = tail_bits;
constexpr int searches = 4; ///< the odd ones run backward
constexpr int row_states = 16;
constexpr int row_bytes = searches * row_states;
constexpr int rows = code_states / row_states;

/// A byte for each state of each search: [state / 16][search][state % 16].
using StateBytes = std::array<std::uint8_t, std::size_t{rows} * row_bytes>;

constexpr int place_of(int search, unsigned state)
{
    return static_cast<int>(state / row_states * row_bytes + state % row_states) +
           search * row_states;
}

template <typename Value>
constexpr StateBytes for_each_state(const Value& value)
{
    StateBytes bytes{};
    for (int search = 0; search < searches; ++search) {
        for (unsigned state = 0; state < code_states; ++state) {
            bytes[place_of(search, state)] = value(search, state);
        }
    }
    return bytes;
}

constexpr unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int bit = 0; bit < bits; ++bit) {
        result = result << 1U | (value >> bit & 1U);
    }
    return result;
}

/// As the other direction numbers a state, and as its own does.
constexpr StateBytes mirror_states =
    for_each_state([](int, unsigned state) { return reversed(state, hop); });
constexpr StateBytes own_states = for_each_state([](int, unsigned state) { return state; });

/// Where a step's 16 bytes of costs have that of the branch from a state to its double.
constexpr StateBytes cost_places = for_each_state([](int search, unsigned state) {
    return 4 * search + code_output(search % 2 ? reversed(2 * state, hop + 1) : 2 * state);
});

/// The outer searches begin in the zero state, and the inner ones anywhere.
constexpr StateBytes first_metrics = for_each_state([](int search, unsigned state) {
    return state != 0 && (search == 0 || search == searches - 1) ? 255 : 0;
});

} // namespace
} // namespace gr::kofdm
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// Packs the cost of each of a step's four outputs into a byte: the LLRs that it contradicts.
/// Thirds of a nat up to 15 nats lose nothing measurable, and keep a rival path within a byte.
void branch_costs(const float* llrs, int steps, std::uint32_t* costs)
{
    const hn::RebindToSigned<Floats> words;
    const auto levels = [](Vector llr) HWY_ATTR {
        const auto bounded = Clamp(llr * all(3.0F), all(-45.0F), all(45.0F));
        return NearestInt(IfThenZeroElse(IsNaN(llr), bounded));
    };
    for (int step = 0; step < steps; step += lanes) {
        const auto pair = load(reinterpret_cast<const Sample*>(llrs) + step);
        const auto first = levels(pair.re);
        const auto second = levels(pair.im);
        const auto zero = Zero(words);
        const auto by_first = Max(first, zero) + hn::ShiftLeft<8>(Max(Neg(first), zero));
        const auto by_second = Max(second, zero) + hn::ShiftLeft<16>(Max(Neg(second), zero));
        StoreU(by_first + hn::ShiftLeft<16>(by_first) + by_second + hn::ShiftLeft<8>(by_second),
               words, reinterpret_cast<std::int32_t*>(costs + step));
    }
}

#if HWY_TARGET == HWY_SCALAR

void run_searches(const std::uint8_t* costs, int hops, std::uint8_t* origins, std::uint8_t* ends)
{
    std::array<unsigned, sizeof(StateBytes)> metrics{};
    std::copy(first_metrics.begin(), first_metrics.end(), metrics.begin());
    for (int step = 0; step < hops * hop; ++step, costs += row_states) {
        std::uint8_t* now = origins + step / hop * sizeof(StateBytes);
        StateBytes earlier = own_states;
        if (step % hop > 0) {
            std::copy_n(now, earlier.size(), earlier.begin());
        }
        const auto before = metrics;
        for (int search = 0; search < searches; ++search) {
            for (unsigned state = 0; state < code_states; ++state) {
                const int low = place_of(search, state / 2);
                const int high = place_of(search, (state + code_states) / 2);
                const unsigned cost = cost_places[low] ^ (state % 2 * 3);
                const unsigned from_low = before[low] + costs[cost];
                const unsigned from_high = before[high] + costs[cost ^ 3U];
                metrics[place_of(search, state)] = std::min(from_low, from_high);
                now[place_of(search, state)] = earlier[from_high <= from_low ? high : low];
            }
        }
    }
    for (int search = 0; search < searches; ++search) {
        unsigned least = metrics[place_of(search, 0)];
        for (unsigned state = 0; state < code_states; ++state) {
            least = std::min(least, metrics[place_of(search, state)]);
        }
        for (unsigned state = 0; state < code_states; ++state) {
            const int place = place_of(search, state);
            ends[place] = std::min(metrics[place] - least, 255U);
        }
    }
}

#else

using ByteTag = hn::CappedTag<std::uint8_t, row_bytes>;
using ByteVector = hn::Vec<ByteTag>;

/// As many searches as fit a vector, from the byte `first` of each row on.
class Searches {
public:
    HWY_INLINE explicit Searches(int first) : d_first(first)
    {
        load(first_metrics, d_metrics);
        load(own_states, d_origins);
        load(cost_places, d_cost_places);
    }

    HWY_INLINE void advance(const std::uint8_t* step_costs)
    {
        const auto costs = LoadDup128(d, step_costs);
        ByteVector metrics[rows];
        ByteVector origins[rows];
#pragma GCC unroll 2
        for (std::ptrdiff_t low = 0; low < rows / 2; ++low) {
            const std::ptrdiff_t high = low + rows / 2;
            const auto cost = TableLookupBytes(costs, d_cost_places[low]);
            const auto complement_cost = TableLookupBytes(costs, d_cost_places[high]);
            const auto even_from_high = SaturatedAdd(d_metrics[high], complement_cost);
            const auto odd_from_high = SaturatedAdd(d_metrics[high], cost);
            const auto even = Min(SaturatedAdd(d_metrics[low], cost), even_from_high);
            const auto odd = Min(SaturatedAdd(d_metrics[low], complement_cost), odd_from_high);
            const auto of_even =
                IfThenElse(even == even_from_high, d_origins[high], d_origins[low]);
            const auto of_odd = IfThenElse(odd == odd_from_high, d_origins[high], d_origins[low]);
            // Interleaving works within each 16 bytes.
            metrics[2 * low] = InterleaveLower(d, even, odd);
            metrics[2 * low + 1] = InterleaveUpper(d, even, odd);
            origins[2 * low] = InterleaveLower(d, of_even, of_odd);
            origins[2 * low + 1] = InterleaveUpper(d, of_even, of_odd);
        }
        for (int row = 0; row < rows; ++row) {
            d_metrics[row] = metrics[row];
            d_origins[row] = origins[row];
        }
    }

    HWY_INLINE ByteVector least() const
    {
        auto least = Min(Min(d_metrics[0], d_metrics[1]), Min(d_metrics[2], d_metrics[3]));
        least = Min(least, hn::CombineShiftRightBytes<8>(d, least, least));
        least = Min(least, hn::CombineShiftRightBytes<4>(d, least, least));
        least = Min(least, hn::CombineShiftRightBytes<2>(d, least, least));
        return Min(least, hn::CombineShiftRightBytes<1>(d, least, least));
    }

    HWY_INLINE void subtract(ByteVector least)
    {
        for (auto& metrics : d_metrics) {
            metrics -= least;
        }
    }

    HWY_INLINE void end_hop(std::uint8_t* origins)
    {
        store(d_origins, origins);
        load(own_states, d_origins);
    }

    HWY_INLINE void store_metrics(std::uint8_t* out) const { store(d_metrics, out); }

private:
    static constexpr ByteTag d{};

    HWY_INLINE void load(const StateBytes& bytes, ByteVector* out) const
    {
        for (int row = 0; row < rows; ++row) {
            out[row] = LoadU(d, &bytes[row * row_bytes + d_first]);
        }
    }

    HWY_INLINE void store(const ByteVector* values, std::uint8_t* out) const
    {
        for (std::ptrdiff_t row = 0; row < rows; ++row) {
            StoreU(values[row], d, out + row * row_bytes + d_first);
        }
    }

    int d_first;
    ByteVector d_metrics[rows], d_origins[rows], d_cost_places[rows];
};

/// `costs` are [step][search][output]. It leaves `StateBytes` for each hop, and the last metrics.
void run_searches(const std::uint8_t* costs, int hops, std::uint8_t* origins, std::uint8_t* ends)
{
    for (int first = 0; first < row_bytes; first += hn::MaxLanes(ByteTag{})) {
        Searches some(first);
        for (std::ptrdiff_t index = 0; index < hops; ++index) {
            // The least metric takes two steps to find, which need not wait for it.
            const auto least = some.least();
#pragma GCC unroll 6
            for (int step = 0; step < hop; ++step) {
                some.advance(costs + (index * hop + step) * row_states);
                if (step == 1) {
                    some.subtract(least);
                }
            }
            some.end_hop(origins + index * sizeof(StateBytes));
        }
        some.store_metrics(ends);
    }
}

#endif

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(branch_costs);
HWY_EXPORT(run_searches);

namespace {

/// In hops, by which each half reaches into the other. Survivors have merged long before: the rate
/// 5/6 takes about 15 constraint lengths.
constexpr int overlap = 44;

/// The forward search's state on the best path through the place at which it meets a backward one.
unsigned meeting_state(const StateBytes& metrics, int forward, int backward)
{
    unsigned best = ~0U;
#pragma GCC unroll 64
    for (unsigned state = 0; state < code_states; ++state) {
        const unsigned total = metrics[place_of(forward, state)] +
                               metrics[place_of(backward, mirror_states[place_of(0, state)])];
        best = std::min(best, total * code_states + state);
    }
    return best % code_states;
}

/// Of each state, the oldest first.
constexpr auto state_bits = [] {
    std::array<std::array<std::uint8_t, 8>, code_states> bits{};
    for (unsigned state = 0; state < code_states; ++state) {
        for (int bit = 0; bit < hop; ++bit) {
            bits[state][bit] = state >> (hop - 1 - bit) & 1U;
        }
    }
    return bits;
}();

} // namespace

std::span<const std::uint8_t> ViterbiDecoder::decode(std::span<const float> llrs)
{
    // A block needs 19 bytes a step, so it stays in a core's own cache.
    constexpr std::ptrdiff_t longest_block = 1 << 15;
    d_message.resize(llrs.size() / 2);
    for_each_block(std::ssize(d_message), longest_block, [&](const TrellisBlock& block) {
        const auto bits = decode_block(llrs.first(2 * block.end).subspan(2 * block.first));
        std::copy_n(bits.begin() + (block.first_kept - block.first),
                    block.end_kept - block.first_kept, d_message.begin() + block.first_kept);
    });
    return d_message;
}

std::span<const std::uint8_t> ViterbiDecoder::decode_block(std::span<const float> llrs)
{
    const int steps = count_of(llrs) / 2;
    const int all_hops = 2 * divide_up(steps + 1, 2 * hop);
    const int hops = std::min(all_hops / 2, divide_up(all_hops + 2 * overlap, 4));
    load_costs(llrs, all_hops * hop, hops * hop);
    d_origins.resize(hops * sizeof(StateBytes));
    StateBytes metrics; // NOLINT(*-member-init)
    const auto* costs = reinterpret_cast<const std::uint8_t*>(d_search_costs.data());
    HWY_DYNAMIC_DISPATCH(run_searches)(costs, hops, d_origins.data(), metrics.data());

    // The inner searches are traced to the middle. Where they begin at the codeword's ends, the
    // outer ones meet there.
    const bool is_cut = 2 * hops < all_hops;
    d_states.resize(all_hops + 1); // after so many hops
    std::uint8_t* path = d_states.data();
    const auto mirrored = [](unsigned state) { return mirror_states[place_of(0, state)]; };
    const unsigned early = meeting_state(metrics, 0, is_cut ? 1 : 3);
    const unsigned late = is_cut ? meeting_state(metrics, 2, 3) : early;
    std::array<unsigned, searches> states{early, mirrored(early), late, mirrored(late)};
    const std::uint8_t* origins = d_origins.data() + d_origins.size();
    path[hops] = early;
    path[all_hops - hops] = late;
    for (int back = 1; back <= hops; ++back) {
        origins -= sizeof(StateBytes);
#pragma GCC unroll 4
        for (int search = 0; search < searches; ++search) {
            states[search] = origins[place_of(search, states[search])];
        }
        path[hops - back] = states[0];
        path[all_hops - hops + back] = mirrored(states[3]);
        if (hops + back <= all_hops / 2) {
            path[hops + back] = mirrored(states[1]);
            path[all_hops - hops - back] = states[2];
        }
    }

    d_bits.resize(all_hops * hop + 2);
    std::uint8_t* bits = d_bits.data();
    for (int index = 1; index <= all_hops; ++index, bits += hop) {
        std::memcpy(bits, state_bits[path[index]].data(), sizeof state_bits[0]);
    }
    std::fill(d_bits.begin() + std::max(steps - tail_bits, 0), d_bits.end(), 0);
    return std::span(d_bits).first(steps);
}

/// For searches of `length` steps in a codeword that is padded to `all_steps`.
void ViterbiDecoder::load_costs(std::span<const float> llrs, int all_steps, int length)
{
    const int steps = count_of(llrs) / 2;
    const int whole = steps / most_lanes * most_lanes;
    std::array<float, 2 * std::size_t{most_lanes}> rest{};
    std::copy(llrs.begin() + 2 * whole, llrs.begin() + 2 * steps, rest.begin());
    d_costs.resize(all_steps + most_lanes);
    HWY_DYNAMIC_DISPATCH(branch_costs)(llrs.data(), whole, d_costs.data());
    HWY_DYNAMIC_DISPATCH(branch_costs)(rest.data(), most_lanes, &d_costs[whole]);
    // The padding holds the path in the zero state, unless the LLRs saturate every metric.
    std::fill(d_costs.begin() + steps, d_costs.end(), 0xffffff00U);

    d_search_costs.resize(static_cast<std::size_t>(length) * searches);
    const std::uint32_t* __restrict first = d_costs.data();
    const std::uint32_t* __restrict second = first + all_steps - 2 * length;
    std::uint32_t* __restrict out = d_search_costs.data();
    for (std::ptrdiff_t step = 0; step < length; ++step) {
        const std::ptrdiff_t from_end = 2 * length - 1 - step;
        out[searches * step] = first[step];
        out[searches * step + 1] = first[from_end];
        out[searches * step + 2] = second[step];
        out[searches * step + 3] = second[from_end];
    }
}

} // namespace gr::kofdm
#endif
