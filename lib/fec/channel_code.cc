#include "fec/channel_code.h"

#include "fec/convolutional_code.h"
#include "fec/ldpc_code.h"

#include <algorithm>
#include <bit>

namespace gr::kofdm {
namespace {

class ConvolutionalCode final : public ChannelCode {
public:
    Bits encode(std::span<const std::uint8_t> message) const override { return convolve(message); }

    bool decode(std::span<const float> llrs, int /*spare_bits*/, const Check& check) override
    {
        return check(d_viterbi.decode(llrs));
    }

    void extrinsic(std::span<const float> llrs, std::span<float> out) override
    {
        // Max-log decoding overstates its confidence; 0.7 to 0.75 is the usual correction.
        constexpr float scale = 0.75F;
        d_bcjr.extrinsic(llrs, out);
        for (float& llr : out) {
            llr *= scale;
        }
    }

private:
    ViterbiDecoder d_viterbi;
    BcjrDecoder d_bcjr;
};

/// Without a code, a CRC can still pick among the values of a few bits in deep fades.
class NoCode final : public ChannelCode {
public:
    Bits encode(std::span<const std::uint8_t> message) const override
    {
        return {message.begin(), message.end()};
    }

    bool decode(std::span<const float> llrs, int spare_bits, const Check& check) override
    {
        d_bits.resize(llrs.size());
        std::transform(llrs.begin(), llrs.end(), d_bits.begin(), [](float llr) { return llr > 0; });
        return check(d_bits) || try_flips(llrs, spare_bits, check);
    }

    void extrinsic(std::span<const float> /*llrs*/, std::span<float> out) override
    {
        std::fill(out.begin(), out.end(), 0.0F);
    }

private:
    /// A bit with this LLR is wrong once in 400 times.
    static constexpr float reliable_llr = 6;
    /// Among so many unreliable bits, some error lies outside the few that are tried.
    static constexpr int most_unreliable = 64;

    bool try_flips(std::span<const float> llrs, int most_flips, const Check& check)
    {
        std::vector<std::pair<float, int>> unreliable;
        for (int bit = 0; bit < count_of(llrs); ++bit) {
            if (std::abs(llrs[bit]) < reliable_llr) {
                unreliable.emplace_back(std::abs(llrs[bit]), bit);
            }
        }
        if (count_of(unreliable) > most_unreliable) {
            return false;
        }
        std::sort(unreliable.begin(), unreliable.end());
        // In Gray's order, each trial differs from the last in one bit.
        for (unsigned trial = 1; trial < 1U << std::min(count_of(unreliable), most_flips);
             ++trial) {
            d_bits[unreliable[std::countr_zero(trial)].second] ^= 1U;
            if (check(d_bits)) {
                return true;
            }
        }
        return false;
    }

    Bits d_bits;
};

} // namespace

ChannelCodes::ChannelCodes()
    : d_codes{std::make_unique<NoCode>(), std::make_unique<ConvolutionalCode>(),
              std::make_unique<LdpcCode>()}
{
}

} // namespace gr::kofdm
