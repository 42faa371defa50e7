#include "blocks/frame_stage.h"
#include "blocks/messages.h"
#include "blocks/symbol_streams.h"
#include "phy/section_decoder.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class FrameDecoderBlock final : public frame_decoder, public FrameStage {
public:
    explicit FrameDecoderBlock(const phy::FormatPointer& format)
        : gr::block("kofdm_frame_decoder", symbol_streams(*format), streams(0)), FrameStage(format),
          d_decoder(format)
    {
        message_port_register_out(d_pdu_port);
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        d_frame = frame_of(tag, format());
        require_length(length, format().frame_steps(d_frame.header) * format().code().symbols());
        // An estimator of the user's own may add no report.
        const bool has_report = pmt::dict_has_key(tag, pmt::mp("snr_db"));
        d_report = has_report ? report_of(tag) : phy::FrameReport{};
    }

    void process(int /*count*/) override
    {
        const int tones = format().tones();
        const std::size_t step_size = static_cast<std::size_t>(tones) * format().code().symbols();
        d_decoder.begin(d_frame.header);
        dsp::read_rows(d_decoder.symbols(), piece(0).data(), tones);
        for (int step = 0; step < d_decoder.precision().rows; ++step) {
            dsp::read_rows(d_decoder.precision().group(step), &piece<float>(1)[step * step_size],
                           tones);
        }
        if (const auto payload = d_decoder.read_payload(d_frame.header)) {
            message_port_pub(d_pdu_port, make_pdu(frame_metadata(d_frame, d_report), *payload));
        }
    }

    const pmt::pmt_t d_pdu_port = pmt::mp("out");
    phy::SectionDecoder d_decoder;
    phy::Frame d_frame;
    phy::FrameReport d_report;
};

} // namespace

frame_decoder::sptr frame_decoder::make(const LinkConfig& link, int user)
{
    return gnuradio::make_block_sptr<FrameDecoderBlock>(phy::make_format(link, user));
}

} // namespace gr::kofdm
