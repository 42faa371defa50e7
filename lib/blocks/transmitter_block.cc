#include "blocks/pdu_source.h"

#include <gnuradio/kofdm/transmitter.h>

namespace gr::kofdm {
namespace {

class TransmitterBlock final : public transmitter, public PduSource {
public:
    TransmitterBlock(const phy::FormatPointer& first_user, const std::string& mcs, int gap,
                     bool lockstep)
        : gr::block("kofdm_transmitter", streams(0), streams(first_user->code().antennas())),
          PduSource(first_user, count_of(first_user->link().bands), mcs, lockstep),
          d_transmitter(first_user->link()), d_gap(checked_gap(gap))
    {
    }

    void set_mcs(const std::string& mcs) override { choose_mcs(mcs); }
    std::uint64_t sent() const override { return sent_count(); }
    std::uint64_t refused() const override { return refused_count(); }

private:
    void send(std::span<const phy::Packet> packets) override
    {
        append_frames(d_transmitter.transmit(packets), d_gap);
    }

    phy::Transmitter d_transmitter;
    int d_gap;
};

} // namespace

transmitter::sptr transmitter::make(const LinkConfig& link, const std::string& mcs, int gap,
                                    bool lockstep)
{
    return gnuradio::make_block_sptr<TransmitterBlock>(phy::make_format(link, 0), mcs, gap,
                                                       lockstep);
}

} // namespace gr::kofdm
