#include "receiver/attempts.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm {
namespace {

/// An antenna with a third of the best one's SNR may add less than the error of its estimate costs.
constexpr float outstanding_snr = 3;

/// Those worth a try alone, the best first. A disturbance may be on one antenna only, so then they
/// are the best two.
std::vector<int> lone_antennas(const FieldEvidence& evidence)
{
    const auto& snrs = evidence.antenna_snrs;
    std::vector<int> used(snrs.size());
    std::iota(used.begin(), used.end(), 0);
    std::erase_if(used, [&](int antenna) { return !(snrs[antenna] > 0); });
    if (used.size() < 2 || evidence.is_header || !evidence.abilities.can_leave_antennas_out) {
        return {};
    }
    std::ranges::sort(used, std::greater{}, [&](int antenna) { return snrs[antenna]; });
    const bool stands_out = snrs[used.front()] > outstanding_snr * snrs[used.back()];
    used.resize(evidence.shows_disturbance ? 2 : stands_out ? 1 : 0);
    return used;
}

/// Keeps the first attempt offered that is new and can be paid for.
class Choice {
public:
    explicit Choice(const FieldEvidence& evidence) : d_evidence(evidence) {}

    void offer(Attempt attempt, int passes = 1)
    {
        const auto is_same = [attempt](Attempt earlier) {
            earlier.passes = attempt.passes;
            return earlier == attempt;
        };
        const double affordable = d_evidence.work_left / work_of_a_pass(attempt);
        if (!chosen && affordable >= 1 && std::ranges::none_of(d_evidence.failed, is_same)) {
            attempt.passes = static_cast<int>(std::min<double>(passes, affordable));
            chosen = attempt;
        }
    }

    void offer_modelled(bool is_smooth, std::optional<int> antenna = {})
    {
        if (!d_evidence.moves_slowly) {
            offer({Estimate::exact, Disturbance::modelled_slow, is_smooth, antenna},
                  d_evidence.abilities.modelled_passes);
        }
        offer({Estimate::exact, Disturbance::modelled, is_smooth, antenna},
              d_evidence.abilities.modelled_passes);
    }

    std::optional<Attempt> chosen;

private:
    const FieldEvidence& d_evidence;
};

} // namespace

/// The ratios are roughly those of the passes' times for 16-QAM on one antenna.
double work_of_a_pass(const Attempt& attempt)
{
    if (attempt.is_modelled()) {
        return 4;
    }
    return attempt.estimate == Estimate::held    ? 0.25
           : attempt.estimate == Estimate::rough ? 0.5
                                                 : 1;
}

std::optional<Attempt> next_attempt(const FieldEvidence& evidence)
{
    constexpr auto white = Disturbance::white;
    const Abilities& can = evidence.abilities;
    const bool may_model = can.can_retry && can.can_model && evidence.is_sure;
    const bool smooth = evidence.is_smooth;
    const bool likelier_smooth = smooth || evidence.may_be_smooth;
    const Estimate loop = can.rough == Estimate::rough_first ? *can.rough : Estimate::exact;
    Choice choice(evidence);

    // 1. The cheapest pass.
    const bool expects_disturbance = evidence.expects_disturbance || evidence.has_disturbed_steps;
    if (can.can_hold && evidence.held_suffices && !(may_model && expects_disturbance)) {
        choice.offer({Estimate::held, white, smooth, {}, can.passes == 0});
    }
    // 2 and 3. Do not fail in white noise first where that is known to be wrong.
    if (may_model && evidence.has_disturbed_steps && loop == Estimate::rough_first) {
        choice.offer({loop, Disturbance::local, likelier_smooth}, std::min(can.passes, 2));
    }
    if (may_model && expects_disturbance) {
        choice.offer_modelled(likelier_smooth);
    }
    // 4 and 5. The cheap passes that remain.
    if (can.can_hold && evidence.held_suffices) {
        choice.offer({Estimate::held, white, smooth, {}, can.passes == 0});
    }
    if (can.rough == Estimate::rough) {
        choice.offer({Estimate::rough, white, smooth});
    }
    // 6. The main attempt.
    if (can.passes > 0) {
        choice.offer({loop, white, smooth, {}, true}, can.passes);
    }
    // 7. Devices forbid smoothing where they need not, and interference can spoil a training.
    if (likelier_smooth != smooth) {
        choice.offer({loop, white, true}, can.passes);
    }
    if (choice.chosen || !can.can_retry || !evidence.is_sure || evidence.is_below_capacity) {
        return choice.chosen;
    }
    // 8. Interference may have passed for motion.
    if (can.can_hold && !evidence.is_header) {
        choice.offer({Estimate::held, white, likelier_smooth});
    }
    // 9. The other antennas may do harm.
    const std::vector<int> alone = lone_antennas(evidence);
    for (const int antenna : alone) {
        choice.offer({loop, white, likelier_smooth, antenna}, can.passes);
    }
    // 10 to 12. The model of the disturbance.
    if (may_model && evidence.shows_disturbance) {
        choice.offer_modelled(likelier_smooth);
        choice.offer_modelled(smooth);
        for (const int antenna : alone) {
            choice.offer_modelled(likelier_smooth, antenna);
        }
    }
    return choice.chosen;
}

bool heeds_disturbance(FieldEvidence evidence)
{
    evidence.shows_disturbance = false;
    while (const auto attempt = next_attempt(evidence)) {
        evidence.failed.push_back(*attempt);
    }
    evidence.shows_disturbance = true;
    return next_attempt(evidence).has_value();
}

} // namespace gr::kofdm
