#include "blocks/frame_stage.h"
#include "blocks/pdu_source.h"
#include "dsp/require.h"
#include "phy/frame_builder.h"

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
    FrameEncoderBlock(const phy::FormatPointer& format, const std::string& mcs,
                      const PduPolicy& pdus)
        : gr::block("kofdm_frame_encoder", streams(0), streams(1)),
          PduSource(format, 1, mcs, false, pdus)
    {
    }

    void set_mcs(const std::string& mcs) override { choose_mcs(mcs); }

private:
    void send(std::span<const phy::Packet> packets) override
    {
        const phy::Packet& packet = packets[0];
        const auto header = phy::make_header(format(), packet.mcs, packet.payload.size(), sent());
        append_frames({phy::encode_frame(format(), header, packet.payload)}, 0);
    }
};

class PilotInserterBlock final : public pilot_inserter, public FrameStage {
public:
    explicit PilotInserterBlock(const phy::FormatPointer& format)
        : gr::block("kofdm_pilot_inserter", streams(1), streams(1, format->tones())),
          FrameStage(format)
    {
    }

private:
    void begin_frame(int /*length*/, const pmt::pmt_t& /*tag*/) override {}

    void process(int /*count*/) override
    {
        const Samples rows = phy::insert_pilots(format(), piece(0));
        begin_output(count_of(rows) / format().tones());
        append(0, rows);
    }
};

class StbcEncoderBlock final : public stbc_encoder, public FrameStage {
public:
    explicit StbcEncoderBlock(const phy::FormatPointer& format)
        : gr::block("kofdm_stbc_encoder", streams(1, format->tones()),
                    streams(format->code().antennas(), format->tones())),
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
        const auto antennas = format().code().encode(piece(0), format().tones());
        begin_output(count_of(antennas[0]) / format().tones());
        for (int antenna = 0; antenna < count_of(antennas); ++antenna) {
            append(antenna, antennas[antenna]);
        }
    }
};

class ModulatorBlock final : public modulator, public FrameStage {
public:
    ModulatorBlock(const phy::FormatPointer& format, int gap)
        : gr::block("kofdm_modulator", streams(format->code().antennas(), format->tones()),
                    streams(format->code().antennas())),
          FrameStage(format), d_modulator(format), d_gap(checked_gap(gap))
    {
    }

private:
    void begin_frame(int length, const pmt::pmt_t& /*tag*/) override
    {
        require_whole_steps(length, format().code().slots());
    }

    void process(int /*count*/) override
    {
        std::vector<Samples> frames;
        for (int antenna = 0; antenna < format().code().antennas(); ++antenna) {
            frames.push_back(d_modulator.modulate(piece(antenna), antenna));
            phy::limit_peaks(format(), frames.back());
        }
        append_frames(std::move(frames), d_gap);
    }

    phy::Modulator d_modulator;
    int d_gap;
};

} // namespace

frame_encoder::sptr frame_encoder::make(const LinkConfig& link, int user, const std::string& mcs,
                                        const PduPolicy& pdus)
{
    return gnuradio::make_block_sptr<FrameEncoderBlock>(phy::make_format(link, user), mcs, pdus);
}

pilot_inserter::sptr pilot_inserter::make(const LinkConfig& link, int user)
{
    return gnuradio::make_block_sptr<PilotInserterBlock>(phy::make_format(link, user));
}

stbc_encoder::sptr stbc_encoder::make(const LinkConfig& link, int user)
{
    return gnuradio::make_block_sptr<StbcEncoderBlock>(phy::make_format(link, user));
}

modulator::sptr modulator::make(const LinkConfig& link, int user, int gap)
{
    return gnuradio::make_block_sptr<ModulatorBlock>(phy::make_format(link, user), gap);
}

} // namespace gr::kofdm
