#include "blocks/frame_stage.h"
#include "blocks/messages.h"
#include "formats/formats.h"
#include "receiver/frame_demodulator.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class DemodulatorBlock final : public demodulator, public FrameStage {
public:
    DemodulatorBlock(const FormatPointer& format, int antennas, bool keep_prefix)
        : gr::block("kofdm_demodulator", streams(antennas),
                    streams(antennas, format->row_size(keep_prefix))),
          FrameStage(format), d_antennas(antennas), d_demodulator(*format, keep_prefix)
    {
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        d_layout = format().layout(frame_of(tag, format()).header);
        require_length(length, d_layout.samples());
        begin_output(d_layout.steps() * format().code().slots(), tag);
        d_symbol = d_position = 0;
    }

    const Field& field() const { return d_layout.field_at(d_symbol / format().code().slots()); }

    /// The training comes in one piece, as its symbols may not lie in their order. After it each
    /// piece ends with a symbol, and with its KSP guard if it has one.
    int next_piece(int /*remaining*/) const override
    {
        const int end = d_symbol == 0 ? field().end_sample()
                                      : d_layout.symbol_start(d_symbol) + format().fft_size() +
                                            count_of(field().timing.ksp_guard);
        return end - d_position;
    }

    void process(int count) override
    {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            if (d_symbol == 0) {
                d_demodulator.demodulate(d_layout, field().end_step(), piece(antenna), d_rows);
            } else {
                d_rows.resize(d_demodulator.row_size());
                const int start = d_layout.symbol_start(d_symbol) - d_position;
                d_demodulator.demodulate_symbol(field(), &piece(antenna)[start], d_rows.data());
            }
            append(antenna, d_rows);
        }
        d_symbol += count_of(d_rows) / d_demodulator.row_size();
        d_position += count;
    }

    int d_antennas;
    FrameDemodulator d_demodulator;
    FrameLayout d_layout;
    int d_symbol = 0;   ///< the next
    int d_position = 0; ///< the frame's samples before the next piece
    Samples d_rows;
};

} // namespace

demodulator::sptr demodulator::make(const LinkConfig& link, int user, int antennas,
                                    bool keep_prefix)
{
    return gnuradio::make_block_sptr<DemodulatorBlock>(make_ofdm_format(link, user),
                                                       checked_antennas(antennas), keep_prefix);
}

} // namespace gr::kofdm
