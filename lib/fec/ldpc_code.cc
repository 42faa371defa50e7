#include "fec/ldpc_code.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// What the code says of each bit of a word whose parity holds. The E-step resolves no more.
constexpr float certain_llr = 30;

} // namespace

void LdpcCode::begin(const LdpcPlan& plan)
{
    d_plan = plan;
    d_states.assign(plan.words, State::open);
}

Bits LdpcCode::encode(std::span<const std::uint8_t> message) const
{
    const LdpcMatrix& matrix = LdpcMatrix::of(d_plan.length, d_plan.rate);
    Bits coded(d_plan.coded_bits());
    for (int index = 0; index < d_plan.words; ++index) {
        const auto word = d_plan.word(index);
        const auto own = message.subspan(word.first_message_bit, word.message_bits);
        const auto out = std::span(coded).subspan(word.first_coded_bit, word.coded_bits);
        std::ranges::copy(own, out.begin());
        matrix.encode(own, out.subspan(own.size()));
    }
    return coded;
}

bool LdpcCode::decode(std::span<const float> llrs, int /*spare_bits*/, const Check& check)
{
    const LdpcMatrix& matrix = LdpcMatrix::of(d_plan.length, d_plan.rate);
    d_coded.resize(llrs.size());
    d_extrinsic.resize(llrs.size());
    d_message.resize(d_plan.message_bits());
    for (int index = 0; index < d_plan.words; ++index) {
        if (d_states[index] == State::decoded) {
            continue;
        }
        const auto word = d_plan.word(index);
        const auto own = [&](auto& all) {
            return std::span(all).subspan(word.first_coded_bit, word.coded_bits);
        };
        const auto result = d_decoder.decode(matrix, own(llrs), own(d_coded), own(d_extrinsic));
        d_states[index] = result.is_codeword ? State::decoded : State::open;
        std::copy_n(own(d_coded).begin(), word.message_bits, &d_message[word.first_message_bit]);
    }
    const bool is_right = check(d_message);
    // If no word is left to blame, one of them is a codeword other than the one sent.
    if (!is_right && std::ranges::count(d_states, State::decoded) == d_plan.words) {
        std::ranges::fill(d_states, State::doubted);
    }
    return is_right;
}

void LdpcCode::extrinsic(std::span<const float> /*llrs*/, std::span<float> out)
{
    for (int index = 0; index < d_plan.words; ++index) {
        const auto word = d_plan.word(index);
        const int first = word.first_coded_bit;
        if (d_states[index] == State::open) {
            std::copy_n(&d_extrinsic[first], word.coded_bits, &out[first]);
        } else {
            std::transform(&d_coded[first], &d_coded[first] + word.coded_bits, &out[first],
                           [](int bit) { return static_cast<float>(2 * bit - 1) * certain_llr; });
        }
    }
}

} // namespace gr::kofdm
