#include "blocks/frame_stage.h"
#include "blocks/messages.h"
#include "blocks/symbol_streams.h"
#include "formats/formats.h"
#include "receiver/field_decoder.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class FrameDecoderBlock final : public frame_decoder, public FrameStage {
public:
    FrameDecoderBlock(const FormatPointer& format, std::optional<int> user)
        : gr::block("kofdm_frame_decoder", symbol_streams(*format), streams(0)), FrameStage(format),
          d_user(user), d_decoder(format)
    {
        message_port_register_out(d_pdu_port);
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        d_frame = frame_of(tag, format());
        d_frame.user = d_user;
        const FrameLayout layout = format().layout(d_frame.header);
        require_length(length, layout.steps() * format().code().symbols());
        d_decoder.begin(layout.last());
        // An estimator of the user's own may add no report.
        const bool has_report = pmt::dict_has_key(tag, pmt::mp("snr_db"));
        d_report = has_report ? report_of(tag) : FrameReport{};
    }

    void process(int /*count*/) override
    {
        const int subcarriers = format().subcarriers();
        const std::size_t step_size =
            static_cast<std::size_t>(subcarriers) * format().code().symbols();
        read_rows(d_decoder.symbols(), piece(0).data(), subcarriers);
        for (int step = 0; step < d_decoder.precision().rows; ++step) {
            read_rows(d_decoder.precision().group(step), &piece<float>(1)[step * step_size],
                      subcarriers);
        }
        d_decoder.demap();
        if (Decoded found; d_decoder.read_payloads(d_frame.header, found)) {
            message_port_pub(
                d_pdu_port, make_pdu(decoded_metadata(d_frame, d_report, found, d_decoder.evm_db()),
                                     found.payloads.begin()->second));
        }
    }

    const pmt::pmt_t d_pdu_port = pmt::mp("out");
    std::optional<int> d_user;
    FieldDecoder d_decoder;
    Frame d_frame;
    FrameReport d_report;
};

} // namespace

frame_decoder::sptr frame_decoder::make(const LinkConfig& link, int user)
{
    return gnuradio::make_block_sptr<FrameDecoderBlock>(make_ofdm_format(link, user),
                                                        user_among_several(link, user));
}

} // namespace gr::kofdm
