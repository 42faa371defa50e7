#pragma once

#include "fec/channel_code.h"
#include "fec/ldpc_decoder.h"

namespace gr::kofdm {

/// A message in the LDPC words of a plan. A word whose parity holds is not decoded again, so each
/// pass of the turbo loop pays only for the words that are left, and can only add to the others.
class LdpcCode final : public ChannelCode {
public:
    void begin(const LdpcPlan& plan) override;

    Bits encode(std::span<const std::uint8_t> message) const override;

    /// `check` sees the message even if words fail, as parts of it may have CRCs of their own.
    bool decode(std::span<const float> llrs, int spare_bits, const Check& check) override;
    void extrinsic(std::span<const float> llrs, std::span<float> out) override;

private:
    enum class State { open, decoded, doubted };

    LdpcPlan d_plan;
    LdpcDecoder d_decoder;
    std::vector<State> d_states; ///< of each word
    Bits d_coded, d_message;
    std::vector<float> d_extrinsic; ///< of the open words
};

} // namespace gr::kofdm
