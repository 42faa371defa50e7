#include "blocks/frame_stage.h"
#include "blocks/messages.h"
#include "blocks/shared_state.h"
#include "blocks/symbol_streams.h"
#include "formats/formats.h"
#include "numeric/require.h"
#include "receiver/frame_estimator.h"
#include "receiver/turbo_loop.h"

#include <gnuradio/kofdm/receive_chain.h>

namespace gr::kofdm {
namespace {

class EstimatorBlock final : public estimator, public FrameStage {
public:
    EstimatorBlock(const FormatPointer& format, std::optional<int> user, int antennas,
                   const ReceiverConfig& config)
        : gr::block("kofdm_estimator",
                    streams(antennas, format->row_size(config.estimator.use_prefix)),
                    format->code().antennas() == 1 ? symbol_streams(*format)
                                                   : belief_streams(*format, antennas)),
          FrameStage(format), d_user(user), d_antennas(antennas),
          d_use_prefix(config.estimator.use_prefix),
          d_estimator(std::make_unique<FrameEstimator>(format, config, antennas)), d_writer(*format)
    {
        message_port_register_out(d_channel_port);
    }

    void set_config(const ReceiverConfig& config) override
    {
        require(config.estimator.use_prefix == d_use_prefix,
                "use_prefix cannot change, as it sets the size of the input's items");
        d_estimator.offer(std::make_unique<FrameEstimator>(shared_format(), config, d_antennas));
    }

private:
    void begin_frame(int length, const pmt::pmt_t& tag) override
    {
        d_frame = frame_of(tag, format());
        d_frame.user = d_user;
        const FrameLayout layout = format().layout(d_frame.header);
        require_length(length, layout.steps() * format().code().slots());
        d_length = length;
        d_estimator.renew();
        d_estimator->begin(d_frame.acquisition, layout, d_frame.header);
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
        d_estimator->start();
        iterate_window(d_estimator->estimator());

        const FrameGrid& grid = d_estimator->grid();
        const FrameReport report =
            make_report(format(), d_estimator->conditions(), d_estimator->estimator());
        if (grid.first_step() == 0) {
            begin_output(d_length, with_report(frame_tag(d_frame), report));
        }
        for (int step = 0; step < grid.steps(); ++step) {
            const StepView now = d_estimator->estimator().view(step);
            if (format().code().antennas() == 1) {
                const auto [symbols, precision] = d_writer.equalize(now.subcarriers, now.belief);
                append(0, symbols);
                append(1, precision);
            } else {
                append_belief(now.subcarriers, now.belief);
            }
        }
        if (!pmt::is_null(message_subscribers(d_channel_port))) {
            Samples channel;
            d_estimator->append_channel(channel);
            message_port_pub(
                d_channel_port,
                make_pdu(with_axes(frame_metadata(d_frame, report), d_frame, channel, d_antennas,
                                   ChannelAxes::of(format()), grid.first_step()),
                         channel));
        }
    }

    /// `height` rows for each antenna, with zeros for one that the estimator has left out.
    void append_antennas(Samples& out, const Rows& rows, int height) const
    {
        for (int antenna = 0, used = 0; antenna < d_antennas; ++antenna) {
            if (d_estimator->uses(antenna)) {
                append_rows(out, rows.group(used++, height), format().subcarriers());
            } else {
                out.resize(out.size() + static_cast<std::size_t>(height) * format().subcarriers());
            }
        }
    }

    void append_belief(const Grid& step, const Belief& belief)
    {
        const int subcarriers = format().subcarriers();
        const float energy = step.code->gain() * static_cast<float>(step.code->symbols());
        Samples received;
        Samples channel;
        std::vector<float> noise;
        for (int slot = 0; slot < step.code->slots(); ++slot) {
            append_antennas(received, step.received.group(slot, step.antennas), 1);
        }
        for (int slot = 0; slot < step.code->slots(); ++slot) {
            append_antennas(channel, belief.mean, step.code->antennas());
            for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
                noise.push_back(belief.noise.re[subcarrier] +
                                energy * belief.variance.re[subcarrier]);
            }
        }
        append(0, received);
        append(1, channel);
        append(2, noise);
    }

    const pmt::pmt_t d_channel_port = pmt::mp("channel");
    std::optional<int> d_user;
    int d_antennas;
    bool d_use_prefix;
    Replaceable<FrameEstimator> d_estimator;
    SymbolWriter d_writer;
    Frame d_frame;
    int d_length = 0;
};

} // namespace

estimator::sptr estimator::make(const LinkConfig& link, int user, int antennas,
                                const ReceiverConfig& config)
{
    return gnuradio::make_block_sptr<EstimatorBlock>(make_ofdm_format(link, user),
                                                     user_among_several(link, user),
                                                     checked_antennas(antennas), config);
}

} // namespace gr::kofdm
