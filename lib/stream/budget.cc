#include "stream/budget.h"

namespace gr::kofdm {
namespace {

/// What a quiet stream can save. It bounds the burst of work that follows a pause.
constexpr double most_savings = Budget::work_a_sample * (1 << 18);

/// A hard frame may take twice its own earnings while this much is left for the frames after it.
constexpr double reserve = most_savings / 2;

/// After so many frames that needed the model of the disturbance, the next ones begin with it. One
/// in as many still begins in white noise, which shows when the band is clean again.
constexpr int disturbed_run = 8;

} // namespace

Budget::Grant Budget::grant(const Claim& claim)
{
    for (; d_open.size() >= lag && d_open.front().is_settled; d_open.pop_front(), ++d_closed) {
        d_balance += d_open.front().work;
        if (const auto needed_model = d_open.front().needed_model) {
            d_disturbed_frames =
                *needed_model ? std::min(d_disturbed_frames + 1, disturbed_run) : 0;
        }
    }
    const std::int64_t fresh = std::max<std::int64_t>(claim.end - d_position, 0);
    d_position += fresh;
    d_balance = std::min(d_balance, most_savings) +
                (work_a_sample + spare_work_a_sample) * static_cast<double>(fresh);

    const double earned = work_a_sample * claim.own_samples;
    const bool may_borrow = claim.is_whole && d_balance - 2 * earned > reserve;
    const double work = std::min(may_borrow ? 2 * earned : earned, d_balance);
    d_balance -= work;
    const std::uint64_t number = d_closed + d_open.size();
    d_open.push_back({work});
    return {{work, d_disturbed_frames == disturbed_run && number % disturbed_run != 0}, number};
}

void Budget::settle(const Grant& grant, const Reception& reception)
{
    Account& account = d_open.at(grant.number - d_closed);
    account.work -= reception.work;
    account.is_settled = true;
    if (reception.is_whole) {
        account.needed_model = reception.needed_model;
    }
}

} // namespace gr::kofdm
