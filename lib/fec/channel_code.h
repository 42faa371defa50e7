#pragma once

#include "fec/ldpc_plan.h"
#include "numeric/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <array>
#include <functional>
#include <memory>
#include <span>

namespace gr::kofdm {

enum class CodeKind { uncoded, convolutional, ldpc };

constexpr CodeKind code_kind(Mcs mcs)
{
    if (mcs.rate == CodeRate::uncoded) {
        return CodeKind::uncoded;
    }
    return mcs.ldpc ? CodeKind::ldpc : CodeKind::convolutional;
}

/// A channel code before any puncturing. An LLR is log P(1)/P(0), and 0 where nothing was sent.
/// It keeps its workspace, so each thread needs its own.
class ChannelCode {
public:
    /// Says whether a message is right, by its CRC or parity.
    using Check = std::function<bool(std::span<const std::uint8_t> message)>;

    virtual ~ChannelCode() = default;

    /// Before each field. Until the next call, all LLRs are of one message, so a code of many
    /// words may keep those that it has decoded.
    virtual void begin(const LdpcPlan& /*plan*/) {}

    virtual Bits encode(std::span<const std::uint8_t> message) const = 0;

    /// Shows `check` the likeliest message. A code that has other good candidates shows those too,
    /// up to 2^`spare_bits` in all: each doubling uses up one bit of the check's strength.
    virtual bool decode(std::span<const float> llrs, int spare_bits, const Check& check) = 0;

    /// After `decode`, writes what the code adds to the same LLRs: each posterior less the bit's
    /// own value.
    virtual void extrinsic(std::span<const float> llrs, std::span<float> out) = 0;
};

/// One of each code.
class ChannelCodes {
public:
    ChannelCodes();
    ChannelCode& operator[](CodeKind kind) const { return *d_codes[static_cast<int>(kind)]; }

private:
    std::array<std::unique_ptr<ChannelCode>, 3> d_codes;
};

} // namespace gr::kofdm
