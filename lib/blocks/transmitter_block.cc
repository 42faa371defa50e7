#include "blocks/messages.h"
#include "blocks/pdu_source.h"
#include "formats/formats.h"
#include "numeric/require.h"

#include <gnuradio/kofdm/transmitter.h>

#include <chrono>

namespace gr::kofdm {
namespace {

/// A HackRF sends whole buffers only, and drops those that wait when it stops: 15 in its driver
/// and 4 on the bus.
constexpr int hackrf_buffer = 131072;
constexpr int lead_in_samples = hackrf_buffer;
constexpr int tail_samples = 20 * hackrf_buffer;

constexpr double usual_lead_s = 0.05;

/// A burst that is due at the very end of the last one comes late.
constexpr int samples_between_bursts = 16;

template <typename Clock>
double seconds_on()
{
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

class TransmitterBlock final : public transmitter, public PduSource {
public:
    TransmitterBlock(const LinkConfig& link, const FormatPointer& first_user, int antennas,
                     const TransmitterConfig& config)
        : gr::block("kofdm_transmitter", streams(0), streams(antennas)),
          PduSource(first_user, {count_of(link.bands), config.lockstep, config.aggregate, antennas},
                    config.mcs, config.pdus),
          d_antennas(antennas), d_transmitter(link), d_gap(checked_gap(config.gap)),
          d_mode(config.mode), d_lead_s(config.lead_s.value_or(usual_lead_s)),
          d_is_timed(config.lead_s || antennas > 1)
    {
        require_range("lead_s", d_lead_s, 0, 60);
        require(!config.lead_s || d_mode == StreamMode::burst, "lead_s needs the mode 'burst'");
        set_radio_time(seconds_on<std::chrono::system_clock>());
    }

    void set_mcs(const std::string& mcs) override { choose_mcs(mcs); }

    void set_radio_time(double seconds) override
    {
        require_range("the radio's time", seconds, 0, 1e15);
        d_clock_offset = seconds - seconds_on<std::chrono::steady_clock>();
    }

    bool start() override
    {
        if (d_mode == StreamMode::continuous) {
            append_zeros(lead_in_samples);
            d_tail = tail_samples;
        }
        return PduSource::start();
    }

private:
    void send(std::span<const Packet> packets) override
    {
        auto frames = d_transmitter.transmit(packets);
        frames.resize(d_antennas);
        const int length = count_of(frames[0]) + d_gap;
        begin_output(length);
        if (d_mode == StreamMode::burst) {
            tag_burst(length, packets[0].time);
        }
        append_padded(std::move(frames), length);
    }

    void tag_burst(int length, const std::optional<Timestamp>& wanted)
    {
        tag_ahead(0, pmt::mp("tx_sob"), pmt::PMT_T);
        // After one timed burst, a USRP needs a time for each.
        d_is_timed = d_is_timed || wanted;
        if (d_is_timed) {
            const double now = seconds_on<std::chrono::steady_clock>() + d_clock_offset;
            // A clock that was set back must not leave the bursts waiting for their old times.
            if (d_queued_at - now > d_lead_s) {
                d_free_from = {};
            }
            d_queued_at = now;
            const auto time =
                wanted.value_or(std::max(d_free_from, Timestamp{} + (now + d_lead_s)));
            d_free_from = time + (length + samples_between_bursts) / format().sample_rate();
            tag_ahead(0, pmt::mp("tx_time"), time_tuple(time));
        }
        tag_ahead(length - 1, pmt::mp("tx_eob"), pmt::PMT_T);
    }

    void fill_idle(int count) override
    {
        if (d_mode == StreamMode::continuous) {
            const int zeros = finished() ? std::min(count, d_tail) : count;
            d_tail -= finished() ? zeros : 0;
            append_zeros(zeros);
        }
    }

    void append_zeros(int count) { append_padded(std::vector<Samples>(d_antennas), count); }

    int d_antennas;
    Transmitter d_transmitter;
    int d_gap;
    StreamMode d_mode;
    int d_tail = 0; ///< zeros that are still owed at the end
    double d_lead_s;
    bool d_is_timed;
    std::atomic<double> d_clock_offset = 0; ///< from the steady clock to the radio's
    double d_queued_at = 0;                 ///< the latest burst, by the radio's clock
    Timestamp d_free_from;
};

} // namespace

transmitter::sptr transmitter::make(const LinkConfig& link, const TransmitterConfig& config)
{
    const FormatPointer format = make_format(link, 0);
    return gnuradio::make_block_sptr<TransmitterBlock>(
        link, format, format->transmit_antennas(parse_mcs(config.mcs)), config);
}

} // namespace gr::kofdm
