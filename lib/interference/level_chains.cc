// The forward-backward algorithm, on a vector of chains at a time.
#include "numeric/simd.h"

#include "interference/level_chains.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "interference/level_chains.cc"
#include <hwy/foreach_target.h>

#include "numeric/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kofdm::HWY_NAMESPACE {
namespace {

/// From one subcarrier or step to the next, the chances that the level moves by one, and that it
/// jumps to any. Empirical: benchmarks/interference.py shows what a change costs.
constexpr float drift = 0.02F;
constexpr float jump = 0.02F;

struct Levels {
    Vector of[noise_levels];

    HWY_INLINE void fill(float value)
    {
        for (auto& level : of) {
            level = all(value);
        }
    }

    /// Returns the sum.
    HWY_INLINE Vector multiply(const Rows& factors, int first_row, int column)
    {
        auto sum = all(0.0F);
        for (int level = 0; level < noise_levels; ++level) {
            sum += of[level] *= load_real(factors, first_row + level, column);
        }
        return sum;
    }

    /// To the next place. It comes out normalised.
    HWY_INLINE void move(Vector sum)
    {
        const auto inverse = all(1.0F) / sum;
        const auto stay = all(1 - 2 * drift - jump) * inverse;
        const auto shift = all(drift) * inverse;
        auto below = of[0];
        for (int level = 0; level < noise_levels; ++level) {
            const auto neighbours = below + of[std::min(level + 1, noise_levels - 1)];
            below = of[level];
            of[level] = MulAdd(stay, below, MulAdd(shift, neighbours, all(jump / noise_levels)));
        }
    }

    HWY_INLINE void save(const Rows& rows, int first_row, int column) const
    {
        for (int level = 0; level < noise_levels; ++level) {
            store(of[level], rows, first_row + level, column);
        }
    }

    HWY_INLINE Vector mean(Vector sum) const
    {
        auto moment = all(0.0F);
        for (int level = 1; level < noise_levels; ++level) {
            moment = MulAdd(all(static_cast<float>(level)), of[level], moment);
        }
        return moment / sum;
    }
};

void filter_chains(const Rows& belief, const Rows& likelihoods, const Rows& mean)
{
    Levels levels; // NOLINT(*-member-init)
    for (int column = 0; column < belief.columns; column += lanes) {
        levels.fill(1);
        levels.move(levels.multiply(belief, 0, column));
        store(levels.mean(levels.multiply(likelihoods, 0, column)), mean, 0, column);
        levels.save(belief, 0, column);
    }
}

void smooth_chains(const Rows& likelihoods, const Rows& scratch, const Rows& means)
{
    Levels levels; // NOLINT(*-member-init)
    for (int column = 0; column < means.columns; column += lanes) {
        levels.fill(1);
        for (int place = 0; place < means.rows; ++place) {
            levels.save(scratch, place * noise_levels, column);
            levels.move(levels.multiply(likelihoods, place * noise_levels, column));
        }
        levels.fill(1);
        for (int place = means.rows - 1; place >= 0; --place) {
            const auto sum = levels.multiply(likelihoods, place * noise_levels, column);
            Levels both = levels;
            store(both.mean(both.multiply(scratch, place * noise_levels, column)), means, place,
                  column);
            levels.move(sum);
        }
    }
}

} // namespace
} // namespace gr::kofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kofdm {

HWY_EXPORT(filter_chains);
HWY_EXPORT(smooth_chains);

void filter_levels(const Rows& belief, const Rows& likelihoods, const Rows& mean)
{
    HWY_DYNAMIC_DISPATCH(filter_chains)(belief, likelihoods, mean);
}

void smooth_levels(const Rows& likelihoods, const Rows& scratch, const Rows& means)
{
    HWY_DYNAMIC_DISPATCH(smooth_chains)(likelihoods, scratch, means);
}

} // namespace gr::kofdm
#endif
