// The native frame, as docs/native-frame.md specifies it.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

Sample cyclic_pilot(int row, int pilot, int subcarrier);

class NativeFormat : public FrameFormat {
public:
    NativeFormat(const LinkConfig& link, int user, SubcarrierPlan::PilotValue pilot_value,
                 KspGuard guard = {});

    void check(Mcs mcs) const override;
    void extend(FrameLayout& layout, const Header& header) const override;
    BitMap interleaver(const Field& field) const override;
    Bits header_bits(const Field& field, const Header& header) const override;
    std::optional<Header> parse_header(const Field& field, const Header& earlier,
                                       std::span<const std::uint8_t> bits) const override;
    Bits payload_bits(const Field& field, const Header& header,
                      std::span<const std::uint8_t> payload) const override;
    Bytes payload_bytes(const Header& header, std::span<const std::uint8_t> bits) const override;

protected:
    /// For a format with a preamble of its own, after which it calls `add_header`.
    NativeFormat(const LinkConfig& link, int user);
    void add_header(SubcarrierPlan::PilotValue pilot_value);

    PilotPattern d_pilots;

private:
    int data_width() const { return subcarriers() - d_pilots.count; }
    BitMap header_interleaver(const Field& field) const;
    BitMap payload_interleaver(const Field& field) const;
    void make_training();
    std::vector<int> comb(int count, int phase) const;
    std::vector<int> random_pilots(int count, int phase) const;
};

FormatPointer make_ksp_format(const LinkConfig& link, int user);

} // namespace gr::kofdm
