#include "blocks/frame_stage.h"
#include "blocks/messages.h"
#include "blocks/shared_state.h"
#include "blocks/symbol_streams.h"
#include "dsp/require.h"
#include "phy/frame_estimator.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class EstimatorBlock final : public estimator, public FrameStage {
public:
    EstimatorBlock(const phy::FormatPointer& format, int antennas, const ReceiverConfig& config)
        : gr::block("kofdm_estimator",
                    streams(antennas,
                            format->tones() + format->kept_samples(config.estimator.use_prefix)),
                    format->code().antennas() == 1 ? symbol_streams(*format)
                                                   : belief_streams(*format, antennas)),
          FrameStage(format), d_antennas(antennas), d_use_prefix(config.estimator.use_prefix),
          d_estimator(std::make_unique<phy::FrameEstimator>(format, config, antennas)),
          d_writer(*format)
    {
        message_port_register_out(d_channel_port);
    }

    void set_config(const ReceiverConfig& config) override
    {
        require(config.estimator.use_prefix == d_use_prefix,
                "use_prefix cannot change, as it sets the size of the input's items");
        d_estimator.offer(
            std::make_unique<phy::FrameEstimator>(shared_format(), config, d_antennas));
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        d_frame = frame_of(tag, format());
        require_length(length, format().frame_steps(d_frame.header) * format().code().slots());
        d_length = length;
        d_estimator.renew();
        d_estimator->begin(d_frame.acquisition, d_frame.header);
    }

    int next_piece(int /*remaining*/) const override
    {
        return d_estimator->next_window() * format().code().slots();
    }

    void process(int /*count*/) override
    {
        std::vector<const Sample*> rows(d_antennas);
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            rows[antenna] = piece(antenna).data();
        }
        d_estimator->load(rows);
        d_estimator->run();

        const phy::FrameGrid& grid = d_estimator->grid();
        if (grid.first_step() == 0) {
            begin_output(d_length, with_report(frame_tag(d_frame), d_estimator->report()));
        }
        for (int step = 0; step < grid.steps(); ++step) {
            const dsp::StepView now = d_estimator->view(step);
            if (format().code().antennas() == 1) {
                const auto [symbols, precision] = d_writer.equalize(now.tones, now.belief);
                append(0, symbols);
                append(1, precision);
            } else {
                append_belief(now.tones, now.belief);
            }
        }
        if (!pmt::is_null(message_subscribers(d_channel_port))) {
            Samples channel;
            d_estimator->append_channel(channel);
            message_port_pub(d_channel_port,
                             channel_pdu(frame_metadata(d_frame, d_estimator->report()), channel,
                                         format(), d_antennas, grid.first_step()));
        }
    }

    void append_belief(const dsp::Grid& step, const dsp::Belief& belief)
    {
        const int tones = format().tones();
        const float energy = step.code->gain() * static_cast<float>(step.code->symbols());
        Samples received;
        Samples channel;
        std::vector<float> noise;
        dsp::append_rows(received, step.received, tones);
        for (int slot = 0; slot < step.code->slots(); ++slot) {
            dsp::append_rows(channel, belief.mean, tones);
            for (int tone = 0; tone < tones; ++tone) {
                noise.push_back(belief.noise.re[tone] + energy * belief.variance.re[tone]);
            }
        }
        append(0, received);
        append(1, channel);
        append(2, noise);
    }

    const pmt::pmt_t d_channel_port = pmt::mp("channel");
    int d_antennas;
    bool d_use_prefix;
    Replaceable<phy::FrameEstimator> d_estimator;
    SymbolWriter d_writer;
    phy::Frame d_frame;
    int d_length = 0;
};

} // namespace

estimator::sptr estimator::make(const LinkConfig& link, int user, int antennas,
                                const ReceiverConfig& config)
{
    return gnuradio::make_block_sptr<EstimatorBlock>(phy::make_format(link, user),
                                                     phy::checked_antennas(antennas), config);
}

} // namespace gr::kofdm
