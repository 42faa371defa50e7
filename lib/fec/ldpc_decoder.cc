// The schedule is Hocevar's, "A Reduced Complexity Decoder Architecture via Layered Decoding of
// LDPC Codes", 2004: each row of blocks is a layer, whose checks fill the lanes. A check follows
// Jones, Vallés, Smith and Villasenor, "Approximate-Min* Constraint Node Updating for LDPC Code
// Decoding", 2003: its weakest bit gets the sum-product message, and all others share one.
//
// Inside, a level is −LLR in fixed point, so that its sign bit is the bit.
#include "numeric/simd.h"

#include "fec/ldpc_decoder.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_decoder.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

#ifndef KOFDM_LDPC_WORKSPACE
#define KOFDM_LDPC_WORKSPACE
namespace gr::kofdm {

/// Lanes beyond a block's end repeat its first checks, so they need no mask.
struct LdpcWorkspace {
    static constexpr int most_lanes = 16;
    static constexpr int padded_block = round_up(LdpcMatrix::max_block, most_lanes);
    static constexpr int most_blocks = 88; ///< of a matrix
    using Block = std::array<std::int16_t, padded_block>;

    /// Each column's posteriors, from its bit `turn` on and round again, as the last layer left
    /// them. So any shift of them lies in one piece.
    alignas(64) std::array<std::array<std::int16_t, 2 * padded_block>, LdpcMatrix::columns> columns;
    alignas(64) std::array<Block, most_blocks> to_bits;
    alignas(64) std::array<Block, LdpcMatrix::columns> to_checks; ///< of one layer
    alignas(64) std::array<std::int16_t, LdpcMatrix::columns * padded_block> channel, posterior;
    std::array<int, LdpcMatrix::columns> turn;
};

} // namespace gr::kofdm
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

using Levels = hn::CappedTag<std::int16_t, LdpcWorkspace::most_lanes>;
using Sizes = hn::RebindToUnsigned<Levels>;
using Level = hn::Vec<Levels>;
using Size = hn::Vec<Sizes>;
constexpr int width = hn::MaxLanes(Levels{});

constexpr int levels_per_nat = 32;
/// A bit has up to 12 checks, whose messages and the channel's must add up within 16 bits.
constexpr int largest_message = 2047;
constexpr int shortened_level = 4 * largest_message;

/// LLRs whose geometric mean is larger are scaled to it, so that clipping spares their order.
/// Checks only compare LLRs of this size, and so do not mind their scale.
constexpr float largest_typical_llr = 16;

/// A word is given up when so many iterations have brought no new low of failed checks. It gets
/// more time if under an eighth of the checks fail. Empirical: together they cost under 0.05 dB.
constexpr int far_patience = 5;
constexpr int near_patience = 12;
constexpr int most_iterations = 50;

/// The size of a ⊞ b: min(a, b) − f(|a − b|) + f(a + b), with a line for f(x) = log(1 + e⁻ˣ).
HWY_INLINE Size box_plus(Size a, Size b)
{
    const auto reach = Set(Sizes{}, 5 * levels_per_nat / 2); // f(x) ≈ max(0, (2.5 − x) / 4)
    const auto least = Min(a, b);
    const auto near = SaturatedSub(reach, Max(a, b) - least);
    return SaturatedSub(least, hn::ShiftRight<2>(near - SaturatedSub(reach, a + b)));
}

HWY_INLINE Size size_of(Level level)
{
    return BitCast(Sizes{}, Abs(level));
}

/// Applies `kernel` to whole vectors that cover `count` values, at least one vector of them.
template <typename Kernel>
HWY_INLINE void cover(int count, int step, const Kernel& kernel)
{
    for (int first = 0; first < count - step; first += step) {
        kernel(first);
    }
    kernel(count - step);
}

template <int BlockSize>
class Word {
public:
    Word(const LdpcMatrix& matrix, LdpcWorkspace& workspace, int bits)
        : d_matrix(matrix), d_work(workspace), d_message_bits(bits - matrix.parity_bits()),
          d_shortened(length - bits)
    {
    }

    LdpcDecoder::Result decode(std::span<const float> llrs, std::span<std::uint8_t> bits,
                               std::span<float> extrinsic)
    {
        const float scale = scale_of(llrs);
        load(llrs, scale);
        // With fewer LLRs than message bits, the zeros would pass for a codeword.
        const auto result =
            known_bits() < d_message_bits ? LdpcDecoder::Result{false, 0} : iterate();
        gather_posterior();
        const std::int16_t* posterior = d_work.posterior.data();
        std::transform(posterior, posterior + bits.size(), bits.begin(),
                       [](std::int16_t level) { return level < 0; });
        if (!result.is_codeword) {
            drop_shortened(d_work.channel.data());
            std::transform(
                posterior, posterior + bits.size(), d_work.channel.begin(), extrinsic.begin(),
                [](int all, int own) { return static_cast<float>(own - all) / levels_per_nat; });
        }
        return result;
    }

private:
    static constexpr int length = LdpcMatrix::columns * BlockSize;
    static constexpr int padded = round_up(BlockSize, width);

    /// Levels for each nat. A float's bits are nearly its logarithm.
    static float scale_of(std::span<const float> llrs)
    {
        const hn::RebindToSigned<Floats> integers;
        const int count = count_of(llrs) / lanes * lanes;
        constexpr int dropped = 12; // so that the sum of a word fits
        auto sum = Zero(integers);
        for (int bit = 0; bit < count; bit += lanes) {
            const auto size = Abs(LoadU(Floats{}, &llrs[bit]));
            sum += hn::ShiftRight<dropped>(
                BitCast(integers, IfThenElse(size > all(1.0F), size, all(1.0F))));
        }
        const int mean = GetLane(SumOfLanes(integers, sum)) / count;
        const float typical = std::min(std::bit_cast<float>(mean << dropped), 1e30F);
        return levels_per_nat * std::min(1.0F, largest_typical_llr / typical);
    }

    void load(std::span<const float> llrs, float scale)
    {
        const hn::Rebind<std::int16_t, Floats> narrow;
        std::int16_t* channel = d_work.channel.data();
        cover(count_of(llrs), lanes, [&](int bit) HWY_ATTR {
            // Only an LLR of 0, or a NaN, loses its sign.
            const auto llr = LoadU(Floats{}, &llrs[bit]);
            const auto size = Min(Max(Abs(llr) * all(scale), all(1.0F)), all(largest_message));
            const auto level = IfThenElseZero(Abs(llr) > all(0.0F), CopySignToAbs(size, Neg(llr)));
            StoreU(DemoteTo(narrow, NearestInt(level)), narrow, channel + bit);
        });
        std::int16_t* gap = channel + d_message_bits;
        std::memmove(gap + d_shortened, gap, d_matrix.parity_bits() * sizeof *gap);
        std::fill_n(gap, d_shortened, shortened_level);
        for (int column = 0; column < LdpcMatrix::columns; ++column) {
            for (int first = 0; first < BlockSize + padded; first += BlockSize) {
                std::memcpy(&d_work.columns[column][first], channel + column * BlockSize,
                            std::min(BlockSize, BlockSize + padded - first) * sizeof *channel);
            }
        }
        d_work.turn.fill(0);
    }

    int zeros(int first_column, int columns) const
    {
        std::int16_t count = 0;
        for (int bit = 0; bit < columns * BlockSize; ++bit) {
            count += d_work.channel[first_column * BlockSize + bit] == 0 ? 1 : 0;
        }
        return count;
    }

    int known_bits() const { return length - d_shortened - zeros(0, LdpcMatrix::columns); }

    LdpcDecoder::Result iterate()
    {
        // Each row but the last yields a block of the parity, and so fills in its punctured bits.
        const int rows = count_of(d_matrix.rows);
        for (int row = 0; row < rows - 1; ++row) {
            if (zeros(d_matrix.rows[row].back().column, 1) > 0) {
                update(row);
            }
        }
        int fewest = length;
        for (int iteration = 0, last_gain = 0;; ++iteration) {
            const int failed = failed_checks();
            if (failed < fewest) {
                fewest = failed;
                last_gain = iteration;
            }
            const int patience = 8 * fewest < rows * BlockSize ? near_patience : far_patience;
            if (failed == 0 || iteration == most_iterations || iteration >= last_gain + patience) {
                return {failed == 0, iteration};
            }
            for (int row = 0; row < rows; ++row) {
                update(row);
            }
        }
    }

    const std::int16_t* shifted(LdpcMatrix::Block block) const
    {
        const int offset = block.shift - d_work.turn[block.column];
        return &d_work.columns[block.column][offset < 0 ? offset + BlockSize : offset];
    }

    int failed_checks() const
    {
        std::size_t failed = 0;
        for (const auto& row : d_matrix.rows) {
            Level signs[padded / width];
            std::fill_n(signs, padded / width, Zero(Levels{}));
            for (const auto block : row) {
                const std::int16_t* levels = shifted(block);
                for (int part = 0; part < padded / width; ++part) {
                    signs[part] = Xor(signs[part], LoadU(Levels{}, levels + part * width));
                }
            }
            for (int part = 0; part < padded / width; ++part) {
                failed += CountTrue(Levels{}, And(signs[part] < Zero(Levels{}),
                                                  FirstN(Levels{}, BlockSize - part * width)));
            }
        }
        return static_cast<int>(failed);
    }

    /// A row's messages, which are cleared only once they are needed.
    LdpcWorkspace::Block* messages_of(int row)
    {
        if (d_messages[row] == nullptr) {
            d_messages[row] = &d_work.to_bits[d_used_blocks];
            d_used_blocks += count_of(d_matrix.rows[row]);
            std::fill_n(d_messages[row], d_matrix.rows[row].size(), LdpcWorkspace::Block{});
        }
        return d_messages[row];
    }

    HWY_NOINLINE void update(int row)
    {
        const Levels d;
        const std::span blocks = d_matrix.rows[row];
        const int degree = count_of(blocks);
        LdpcWorkspace::Block* to_bits = messages_of(row);
        LdpcWorkspace::Block* to_checks = d_work.to_checks.data();
        const std::int16_t* in[LdpcMatrix::columns];
        std::int16_t* out[LdpcMatrix::columns];
        for (int edge = 0; edge < degree; ++edge) {
            in[edge] = shifted(blocks[edge]);
            out[edge] = d_work.columns[blocks[edge].column].data();
            d_work.turn[blocks[edge].column] = blocks[edge].shift;
        }

        struct Checks {
            Level signs;
            Size weakest;
            Size others; ///< the ⊞ of all but the weakest
        };
        Checks all_checks[padded / width];
        for (int first = 0; first < padded; first += width) {
            const auto sure = Set(Sizes{}, hwy::LimitsMax<std::int16_t>());
            Checks checks{Zero(d), sure, sure};
            for (int edge = 0; edge < degree; ++edge) {
                const auto level = LoadU(d, in[edge] + first) - Load(d, &to_bits[edge][first]);
                Store(level, d, &to_checks[edge][first]);
                checks = {Xor(checks.signs, level), Min(checks.weakest, size_of(level)),
                          box_plus(checks.others, Max(checks.weakest, size_of(level)))};
            }
            all_checks[first / width] = checks;
        }
        // Only now may the columns be written, as the layer turns them.
        for (int first = 0; first < padded; first += width) {
            const auto [signs, weakest, others] = all_checks[first / width];
            const auto largest = Set(Sizes{}, largest_message);
            const auto to_weakest = Min(others, largest);
            const auto to_others = Min(box_plus(others, weakest), largest);
            for (int edge = 0; edge < degree; ++edge) {
                const auto level = Load(d, &to_checks[edge][first]);
                const auto size =
                    BitCast(d, IfThenElse(size_of(level) == weakest, to_weakest, to_others));
                const auto flip = BroadcastSignBit(Xor(signs, level));
                const auto message = Xor(size, flip) - flip;
                Store(message, d, &to_bits[edge][first]);
                Store(level + message, d, out[edge] + first);
                StoreU(level + message, d, out[edge] + first + BlockSize);
            }
        }
    }

    void drop_shortened(std::int16_t* levels) const
    {
        std::int16_t* gap = levels + d_message_bits;
        std::memmove(gap, gap + d_shortened, d_matrix.parity_bits() * sizeof *gap);
    }

    void gather_posterior()
    {
        for (int column = 0; column < LdpcMatrix::columns; ++column) {
            std::memcpy(&d_work.posterior[column * BlockSize], shifted({column, 0}),
                        BlockSize * sizeof(std::int16_t));
        }
        drop_shortened(d_work.posterior.data());
    }

    const LdpcMatrix& d_matrix;
    LdpcWorkspace& d_work;
    int d_message_bits;
    int d_shortened;
    std::array<LdpcWorkspace::Block*, LdpcMatrix::max_rows> d_messages{};
    int d_used_blocks = 0;
};

LdpcDecoder::Result decode_word(const LdpcMatrix& matrix, LdpcWorkspace& workspace,
                                std::span<const float> llrs, std::span<std::uint8_t> bits,
                                std::span<float> extrinsic)
{
    switch (matrix.block) {
    case 27:
        return Word<27>(matrix, workspace, count_of(llrs)).decode(llrs, bits, extrinsic);
    case 54:
        return Word<54>(matrix, workspace, count_of(llrs)).decode(llrs, bits, extrinsic);
    default:
        return Word<81>(matrix, workspace, count_of(llrs)).decode(llrs, bits, extrinsic);
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(decode_word);

LdpcDecoder::LdpcDecoder() = default;
LdpcDecoder::~LdpcDecoder() = default;

LdpcDecoder::Result LdpcDecoder::decode(const LdpcMatrix& matrix, std::span<const float> llrs,
                                        std::span<std::uint8_t> bits, std::span<float> extrinsic)
{
    if (!d_workspace) {
        d_workspace = std::make_unique<LdpcWorkspace>();
    }
    return HWY_DYNAMIC_DISPATCH(decode_word)(matrix, *d_workspace, llrs, bits, extrinsic);
}

} // namespace gr::kofdm
#endif
