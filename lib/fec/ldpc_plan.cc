#include "fec/ldpc_plan.h"

#include "fec/code_rate.h"
#include "numeric/require.h"
#include "numeric/types.h"

#include <algorithm>
#include <numeric>

namespace gr::kofdm {
namespace {

/// What the words before this one get of `total`. The first words get one more than the rest.
int share_before(int total, int words, int index)
{
    return total / words * index + std::min(total % words, index);
}

/// The standard's table of PPDU encoding parameters.
void choose_words(LdpcPlan& plan, int message_bits, int available)
{
    const RateFraction rate = fraction_of(plan.rate);
    const auto has_room = [&](int bits) {
        return rate.coded * (available - message_bits) >= bits * (rate.coded - rate.message);
    };
    plan.words = 1;
    plan.length = 1944;
    if (available <= 648) {
        plan.length = has_room(912) ? 1296 : 648;
    } else if (available <= 1296) {
        plan.length = has_room(1464) ? 1944 : 1296;
    } else if (available > 2592) {
        plan.words = divide_up(message_bits, plan.length - plan.parity_bits());
    } else if (available > 1944) {
        plan.words = 2;
        plan.length = has_room(2916) ? 1944 : 1296;
    }
}

} // namespace

int LdpcPlan::parity_bits() const
{
    return length - length / fraction_of(rate).coded * fraction_of(rate).message;
}

LdpcPlan::Word LdpcPlan::word(int index) const
{
    const auto share = [&](int total) {
        return share_before(total, words, index + 1) - share_before(total, words, index);
    };
    const int first = index * length - share_before(shortened, words, index);
    return {.first_message_bit = first - index * parity_bits(),
            .message_bits = length - parity_bits() - share(shortened),
            .first_coded_bit = first,
            .coded_bits = length - share(shortened),
            .punctured = share(punctured),
            .repeated = share(repeated)};
}

LdpcPlan LdpcPlan::first_words(int sent) const
{
    LdpcPlan first = *this;
    first.words = 1;
    for (sent -= word(0).sent_bits(); first.words < words; ++first.words) {
        sent -= word(first.words).sent_bits();
        if (sent < 0) {
            break;
        }
    }
    for (int* total : {&first.shortened, &first.punctured, &first.repeated}) {
        *total = share_before(*total, words, first.words);
    }
    return first;
}

std::vector<int> LdpcPlan::sent_positions() const
{
    std::vector<int> positions(sent_bits());
    auto next = positions.begin();
    for (int index = 0; index < words; ++index) {
        const Word own = word(index);
        for (int left = own.sent_bits(); left > 0; left -= own.coded_bits) {
            const auto end = next + std::min(left, own.coded_bits);
            std::iota(next, end, own.first_coded_bit);
            next = end;
        }
    }
    return positions;
}

LdpcPlan plan_ldpc(int message_bits, int initial_symbols, int symbol_bits, CodeRate rate, int group)
{
    const auto [numerator, denominator] = fraction_of(rate);
    require(rate != CodeRate::uncoded, "an LDPC code needs a rate");
    require(message_bits > 0 &&
                message_bits * denominator <= initial_symbols * symbol_bits * numerator,
            "a message of ", message_bits, " bits does not fit ", initial_symbols, " symbols of ",
            symbol_bits, " coded bits");

    LdpcPlan plan = plan_ldpc_bits(message_bits, rate, initial_symbols * symbol_bits,
                                   (initial_symbols + group) * symbol_bits);
    plan.symbols = initial_symbols + (plan.has_extra_symbols ? group : 0);
    return plan;
}

LdpcPlan plan_ldpc_bits(int message_bits, CodeRate rate, int available, int extended)
{
    const auto [numerator, denominator] = fraction_of(rate);
    LdpcPlan plan{.rate = rate};
    choose_words(plan, message_bits, available);
    const int parity = plan.words * plan.parity_bits();
    plan.shortened = plan.words * plan.length - parity - message_bits;

    // More than 0.3 of the parity; or more than 0.1, with shortened < 1.2 excess R / (1 − R).
    const int excess = plan.coded_bits() - available;
    plan.has_extra_symbols =
        10 * excess > 3 * parity ||
        (10 * excess > parity &&
         10 * plan.shortened * (denominator - numerator) < 12 * excess * numerator);
    const int sent = plan.has_extra_symbols ? extended : available;
    plan.punctured = std::max(0, plan.coded_bits() - sent);
    plan.repeated = std::max(0, sent - plan.coded_bits());
    return plan;
}

} // namespace gr::kofdm
