#include "blocks/frame_stage.h"
#include "blocks/symbol_streams.h"
#include "formats/formats.h"
#include "numeric/require.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class StbcDecoderBlock final : public stbc_decoder, public FrameStage {
public:
    StbcDecoderBlock(const FormatPointer& format, int antennas)
        : gr::block("kofdm_stbc_decoder", belief_streams(*format, antennas),
                    symbol_streams(*format)),
          FrameStage(format), d_writer(*format),
          d_noise(1, padded_size(format->subcarriers()), Domain::real),
          d_zeros(1, d_noise.columns, Domain::real),
          d_received(format->code().slots() * antennas, d_noise.columns, Domain::complex),
          d_channel(format->code().antennas() * antennas, d_noise.columns, Domain::complex),
          d_step{&format->code(), antennas, d_received, {}, d_zeros, {}}
    {
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        const auto& code = format().code();
        require(length % code.slots() == 0, "its packet_len of ", length,
                " is not whole codewords");
        begin_output(length / code.slots() * code.symbols(), tag);
    }

    int next_piece(int /*remaining*/) const override { return format().code().slots(); }

    /// A codeword is decoded with the channel and the noise of its first slot.
    void process(int /*count*/) override
    {
        read_rows(d_received, piece(0).data(), format().subcarriers());
        read_rows(d_channel, piece(1).data(), format().subcarriers());
        read_rows(d_noise, piece<float>(2).data(), format().subcarriers());
        const auto [symbols, precision] = d_writer.equalize(d_step, {d_channel, d_zeros, d_noise});
        append(0, symbols);
        append(1, precision);
    }

    SymbolWriter d_writer;
    Matrix<float> d_noise, d_zeros, d_received, d_channel;
    Grid d_step;
};

} // namespace

stbc_decoder::sptr stbc_decoder::make(const LinkConfig& link, int user, int antennas)
{
    return gnuradio::make_block_sptr<StbcDecoderBlock>(make_ofdm_format(link, user),
                                                       checked_antennas(antennas));
}

} // namespace gr::kofdm
