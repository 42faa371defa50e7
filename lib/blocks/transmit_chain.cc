#include "blocks/frame_stage.h"
#include "blocks/pdu_source.h"
#include "formats/formats.h"
#include "numeric/require.h"
#include "transmitter/frame_builder.h"

#include <gnuradio/kofdm/transmit_chain.h>

namespace gr::kofdm {
namespace {

void require_whole_steps(int rows, int rows_per_step)
{
    require(rows % rows_per_step == 0 && rows / rows_per_step >= 2, "its packet_len of ", rows,
            " is not the training and whole steps of ", rows_per_step);
}

class FrameEncoderBlock final : public frame_encoder, public PduSource {
public:
    FrameEncoderBlock(const FormatPointer& format, const std::string& mcs, const PduPolicy& pdus)
        : gr::block("kofdm_frame_encoder", streams(0), streams(1)),
          PduSource(format, {}, mcs, pdus), d_encoder(format)
    {
    }

    void set_mcs(const std::string& mcs) override { choose_mcs(mcs); }

private:
    void send(std::span<const Packet> packets) override
    {
        const Packet& packet = packets[0];
        const auto header = header_of(format(), packet, sent());
        const FrameLayout layout = format().layout(header);
        append_frames(
            {d_encoder.encode(layout, count_of(layout.fields), header, packet.payloads[0])}, 0);
    }

    FrameEncoder d_encoder;
};

class PilotInserterBlock final : public pilot_inserter, public FrameStage {
public:
    explicit PilotInserterBlock(const FormatPointer& format)
        : gr::block("kofdm_pilot_inserter", streams(1), streams(1, format->subcarriers())),
          FrameStage(format)
    {
    }

private:
    void begin_frame(int /*length*/, const pmt::pmt_t& /*tag*/) override {}

    void process(int /*count*/) override
    {
        const Samples rows = insert_pilots(format(), format().opening(), piece(0));
        begin_output(count_of(rows) / format().subcarriers());
        append(0, rows);
    }
};

class StbcEncoderBlock final : public stbc_encoder, public FrameStage {
public:
    explicit StbcEncoderBlock(const FormatPointer& format)
        : gr::block("kofdm_stbc_encoder", streams(1, format->subcarriers()),
                    streams(format->code().antennas(), format->subcarriers())),
          FrameStage(format)
    {
    }

private:
    void begin_frame(int length, const pmt::pmt_t& /*tag*/) override
    {
        require_whole_steps(length, format().code().symbols());
    }

    void process(int /*count*/) override
    {
        const auto antennas = format().code().encode(piece(0), format().subcarriers());
        begin_output(count_of(antennas[0]) / format().subcarriers());
        for (int antenna = 0; antenna < count_of(antennas); ++antenna) {
            append(antenna, antennas[antenna]);
        }
    }
};

class ModulatorBlock final : public modulator, public FrameStage {
public:
    ModulatorBlock(const FormatPointer& format, int gap)
        : gr::block("kofdm_modulator", streams(format->code().antennas(), format->subcarriers()),
                    streams(format->code().antennas())),
          FrameStage(format), d_modulator(format), d_gap(checked_gap(gap))
    {
    }

private:
    void begin_frame(int length, const pmt::pmt_t& /*tag*/) override
    {
        require_whole_steps(length, format().code().slots());
    }

    void process(int count) override
    {
        const FrameLayout layout = format().layout_of_steps(count / format().code().slots());
        std::vector<Samples> frames;
        for (int antenna = 0; antenna < format().code().antennas(); ++antenna) {
            frames.push_back(d_modulator.modulate(layout, piece(antenna), antenna));
            limit_peaks(format(), frames.back());
        }
        append_frames(std::move(frames), d_gap);
    }

    FrameModulator d_modulator;
    int d_gap;
};

} // namespace

frame_encoder::sptr frame_encoder::make(const LinkConfig& link, int user, const std::string& mcs)
{
    return make_with_policy(link, user, mcs, {});
}

frame_encoder::sptr frame_encoder::make_with_policy(const LinkConfig& link, int user,
                                                    const std::string& mcs, const PduPolicy& pdus)
{
    return gnuradio::make_block_sptr<FrameEncoderBlock>(make_ofdm_format(link, user), mcs, pdus);
}

pilot_inserter::sptr pilot_inserter::make(const LinkConfig& link, int user)
{
    return gnuradio::make_block_sptr<PilotInserterBlock>(make_ofdm_format(link, user));
}

stbc_encoder::sptr stbc_encoder::make(const LinkConfig& link, int user)
{
    return gnuradio::make_block_sptr<StbcEncoderBlock>(make_ofdm_format(link, user));
}

modulator::sptr modulator::make(const LinkConfig& link, int user, int gap)
{
    return gnuradio::make_block_sptr<ModulatorBlock>(make_ofdm_format(link, user), gap);
}

} // namespace gr::kofdm
