#include "blocks/frame_stage.h"
#include "blocks/messages.h"
#include "phy/ofdm.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class DemodulatorBlock final : public demodulator, public FrameStage {
public:
    DemodulatorBlock(const phy::FormatPointer& format, int antennas, bool keep_prefix)
        : gr::block("kofdm_demodulator", streams(antennas),
                    streams(antennas, format->tones() + format->kept_samples(keep_prefix))),
          FrameStage(format), d_antennas(antennas), d_demodulator(format, keep_prefix)
    {
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        const int steps = format().frame_steps(frame_of(tag, format()).header);
        require_length(length, format().frame_samples(steps));
        begin_output(steps * format().code().slots(), tag);
        d_in_preamble = true;
    }

    int next_piece(int /*remaining*/) const override
    {
        return d_in_preamble ? format().frame_samples(format().training_steps())
                             : format().symbol_samples();
    }

    void process(int /*count*/) override
    {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            if (d_in_preamble) {
                d_demodulator.demodulate(piece(antenna), format().training_steps(), d_rows);
            } else {
                d_rows.resize(d_demodulator.row_size());
                const int start = format().guard_samples() - format().closing_samples();
                d_demodulator.demodulate_symbol(&piece(antenna)[start], false, d_rows.data());
            }
            append(antenna, d_rows);
        }
        d_in_preamble = false;
    }

    int d_antennas;
    phy::Demodulator d_demodulator;
    bool d_in_preamble = true;
    Samples d_rows;
};

} // namespace

demodulator::sptr demodulator::make(const LinkConfig& link, int user, int antennas,
                                    bool keep_prefix)
{
    return gnuradio::make_block_sptr<DemodulatorBlock>(
        phy::make_format(link, user), phy::checked_antennas(antennas), keep_prefix);
}

} // namespace gr::kofdm
