#include "receiver/outlook.h"

#include "estimation/kalman_estimator.h"

#include <cmath>
#include <utility>

namespace gr::kofdm {
namespace {

/// An exact pass that has lost the channel for a while may fall this low, and still recover.
constexpr double least_white_margin = 0.7;

/// Once a replica has helped. That attempt also ends if two passes gain less than this factor.
constexpr double least_modelled_margin = 0.5;
constexpr double least_progress = 1.01;

// A rough pass trusts its own decisions, so its margin is too high rather than too low. A long
// frame needs this much of it. A shorter one may be lucky, by so much over the root of its bits.
constexpr double needed_margin = 1.05;
constexpr double luck = 3.2;

/// LDPC comes closer to the limit, and the detector of two streams gains from the decoder.
constexpr double iterative_gain = 0.08;

/// The second rough pass adds about so much. If an exact pass confirms the margin, the estimate is
/// not what is missing, and so much more is needed.
constexpr double second_pass_gain = 0.01;
constexpr double confirmed_excess = 0.05;

} // namespace

void Outlook::begin(Kind kind, Mcs mcs, int bits)
{
    *this = {};
    d_kind = kind;
    d_needed = needed_margin - luck / std::sqrt(bits) - (mcs.ldpc ? iterative_gain : 0) -
               (mcs.two_streams ? iterative_gain : 0);
}

bool Outlook::is_hopeless(double margin)
{
    ++d_passes;
    const double best = std::exchange(d_best, std::max(d_best, margin));
    if (d_kind == Kind::modelled) {
        d_idle_passes = margin > least_progress * best ? 0 : d_idle_passes + 1;
        return d_idle_passes >= 2 || !(margin > (d_passes > 1 ? least_modelled_margin : 0));
    }
    if (d_kind == Kind::our_own) {
        // If an exact pass falls below the rough ones, the estimate is what is missing, and further
        // passes may mend that.
        d_lacks_information =
            d_passes <= rough_iterations
                ? margin < d_needed - second_pass_gain * (rough_iterations - d_passes)
                : margin >= best && margin < d_needed + confirmed_excess;
    }
    return d_lacks_information || margin < least_white_margin;
}

} // namespace gr::kofdm
