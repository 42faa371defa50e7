#include "link/frame_receiver.h"

#include "fec/code_rate.h"
#include "numeric/interpolation.h"

#include <array>
#include <utility>

namespace gr::kofdm {
namespace {

/// The held estimate is tried first if it leaves this many bits a symbol to spare: about the gap
/// from the K = 7 code on a fading band to capacity.
constexpr double spare_capacity = 2;

/// After so many cycles of the Doppler frequency, nothing is left of the preamble's channel.
constexpr double most_held_turns = 0.4;

/// The K = 7 code is given up within 1.3 dB of Shannon's limit. Empirical, with room for the error
/// of the noise's estimate: benchmarks/sensitivity.py shows what a change costs.
constexpr double convolutional_gap = 1.35;

/// Of the noise. The preamble takes four times the motion's noise for its own, and the pilots may
/// show only half of the Doppler frequency.
constexpr float harmless_motion_share = 1.0F / 16;

/// Shorter frames get through by luck.
constexpr int least_judged_bits = 800;

/// An aggregate is worth another pass while one MPDU is. Most carry an Ethernet frame.
constexpr int usual_mpdu_bytes = 1500;

/// A learned delay profile makes the model complex, so only a stubborn frame pays for it.
constexpr int iterations_before_profile = rough_iterations + 1;

/// A header as short as 802.11's SIGNAL has no room for a CRC.
constexpr int weakly_checked_bits = 24;

/// Beyond what any two radios differ by, so a measurement above it is false.
constexpr double largest_drift = 300e-6;

/// All antennas, and then some alone. With a sign of interference the best two, as it may be on one
/// only. Else the best, if the others are so much weaker that the error of their estimates may
/// outweigh what they add.
std::vector<Acquisition> ways_to_listen(const Acquisition& all, int antennas, bool is_disturbed)
{
    const auto snr = [&](int antenna) { return all.antennas[antenna].snr; };
    std::vector<int> used;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        if (all.antennas[antenna].weight > 0) {
            used.push_back(antenna);
        }
    }
    std::vector ways{all};
    std::sort(used.begin(), used.end(), [&](int a, int b) { return snr(a) > snr(b); });
    for (const int antenna : used) {
        const bool stands_out = antenna == used.front() && snr(antenna) > 3 * snr(used.back());
        if (used.size() > 1 && ways.size() <= 2 && (is_disturbed || stands_out)) {
            ways.push_back(all.alone(antenna));
        }
    }
    return ways;
}

} // namespace

FrameReceiver::FrameReceiver(const FormatPointer& format, const ReceiverConfig& config,
                             int antennas)
    : d_format(format), d_config(config), d_demodulator(*format, config.estimator.use_prefix),
      d_estimator(format, config, antennas), d_decoder(format),
      d_rescuer(format, config, antennas, d_decoder), d_rows(antennas)
{
    // Without a code the decoder has nothing to add.
    d_config.decoder_in_loop =
        config.decoder_in_loop && format->opening().last().coding.code() != CodeKind::uncoded;
}

std::optional<Header> FrameReceiver::read_header(const Acquisition& acquisition,
                                                 const FrameLayout& layout, const Header& earlier,
                                                 const std::vector<Samples>& samples)
{
    d_acquisition = acquisition;
    d_layout = layout;
    d_header = earlier;
    d_effort = {};
    load(samples);
    std::optional<Header> header;
    const auto read = [&] {
        header = d_decoder.read_header(earlier);
        return header.has_value();
    };
    const auto detect_and_read = [&] {
        detect();
        header =
            d_format->recognise(layout.last(), earlier, d_decoder.symbols(), d_decoder.precision());
        if (!header) {
            d_decoder.demap();
            read();
        }
    };
    // A weak check would pass a header that was read as if nothing disturbed it.
    const auto has_outliers = [&](const Samples& antenna) {
        // The preamble has been searched already, and gives the level.
        const auto end = std::span(antenna).subspan(
            std::max(layout.last().first_sample - 3 * d_format->fft_size() / 2, 0));
        return d_blanker.measure(end) && d_blanker.count_outliers(end) > 0;
    };
    const bool rescues_first =
        acquisition.is_sure && layout.last().coding.bits <= weakly_checked_bits &&
        (acquisition.is_disturbed || std::any_of(samples.begin(), samples.end(), has_outliers));
    if (rescues_first && rescue(samples, read)) {
        return header;
    }
    if (d_estimator.can_hold()) {
        d_estimator.hold();
        detect_and_read();
    }
    if (!header && (layout.last().steps > 1 || !d_estimator.can_hold())) {
        d_estimator.start();
        detect_and_read();
    }
    if (!header && acquisition.is_sure && !rescues_first && d_rescuer.has_work(d_estimator)) {
        rescue(samples, read);
    }
    return header;
}

void FrameReceiver::load_and_correct_clock(const Frame& frame, std::vector<Samples>& samples)
{
    d_acquisition = frame.acquisition;
    d_layout = d_format->layout(frame.header);
    d_header = frame.header;
    load(samples);
    // A drift that leaves the guard spoils its own measurement, so it may take a second round.
    for (int round = 0; round < 2; ++round) {
        const auto [drift, deviation] = d_estimator.conditions().clock;
        if (!(std::abs(drift) > std::max(2 * deviation, harmless_drift / count_of(samples[0])) &&
              std::abs(drift) < largest_drift)) {
            break;
        }
        for (auto& antenna : samples) {
            resample(antenna, drift, d_layout.symbol_start(1));
        }
        load(samples);
    }
    for (auto& antenna : samples) { // What followed the frame was there for the drift alone.
        antenna.resize(d_layout.samples());
    }
}

Reception FrameReceiver::receive(const Frame& frame, std::vector<Samples>& samples, Effort effort)
{
    d_effort = effort;
    d_reception = {};
    d_is_too_weak = false;
    d_reception.axes = ChannelAxes::of(*d_format);
    load_and_correct_clock(frame, samples);
    try_in_white_noise();
    d_reception.report = d_estimator.report();
    d_reception.evm_db = evm_db(d_estimator);
    if (effort.with_unchecked && !d_reception.is_whole) {
        d_reception.unchecked = d_decoder.unchecked_payload(d_header);
    }
    const bool goes_on = !d_reception.is_whole && may_rescue() && !d_is_too_weak;
    const bool has_work = goes_on && d_acquisition.is_smooth && d_rescuer.has_work(d_estimator);
    if (effort.with_details) {
        add_details();
    }
    if (goes_on) {
        try_other_explanations(samples, has_work);
    }
    return std::move(d_reception);
}

void FrameReceiver::try_in_white_noise()
{
    if (takes_short_cuts() && d_estimator.can_hold()) {
        try_held_estimate();
    }
    const bool tries_rough_pass =
        takes_short_cuts() && loops_as_it_can() && !loop_begins_roughly() && d_config.order > 0;
    if (d_reception.is_whole || (tries_rough_pass && try_rough_pass())) {
        return;
    }
    run_turbo_loop(*this, {.estimator = d_config.estimator,
                           .is_one_window = d_estimator.grid().is_whole_frame(),
                           .decoder_in_loop = d_config.decoder_in_loop,
                           .stop_on_crc = d_config.stop_on_checksum,
                           .one_pass = d_effort.one_pass});
}

/// Any other runs as published: without the cheap passes, and without a rescue.
bool FrameReceiver::is_own_method() const
{
    return !d_config.user_estimator && d_config.stop_on_checksum &&
           d_config.estimator.method == Method::ep &&
           d_config.estimator.schedule == Schedule::tracking && d_estimator.grid().is_whole_frame();
}

/// With the decoder, if there is a code.
bool FrameReceiver::loops_as_it_can() const
{
    return d_config.decoder_in_loop || d_layout.last().coding.code() == CodeKind::uncoded;
}

/// The noise model knows only orthogonal codes.
bool FrameReceiver::may_rescue() const
{
    return is_own_method() && loops_as_it_can() && d_acquisition.is_sure &&
           d_format->code().is_orthogonal() && !d_effort.one_pass;
}

/// The cheap ones first: a still channel, each antenna without the others, and then interference.
void FrameReceiver::try_other_explanations(const std::vector<Samples>& samples, bool is_disturbed)
{
    if (d_estimator.can_hold()) {
        d_estimator.hold();
        detect();
        if (decode() == Verdict::good) {
            adopt(d_estimator, d_estimator.report());
            return;
        }
    }
    const auto ways = d_estimator.can_leave_antennas_out()
                          ? ways_to_listen(d_acquisition, count_of(samples), is_disturbed)
                          : std::vector{d_acquisition};
    for (const Acquisition& alone : std::span(ways).subspan(1)) {
        d_acquisition = alone;
        load(samples);
        try_in_white_noise();
        if (d_reception.is_whole) {
            adopt(d_estimator, d_estimator.report());
            return;
        }
    }
    const auto read = [&] { return d_decoder.read_payloads(d_header, d_reception); };
    for (const Acquisition& way : std::span(ways).first(is_disturbed ? ways.size() : 0)) {
        d_acquisition = way;
        load(samples);
        if (rescue(samples, read)) {
            d_reception.rescued = d_rescuer.disturbances();
            adopt(d_rescuer.frame_estimator(), d_rescuer.report());
            return;
        }
    }
}

/// From the acquisition, and the motion that the loaded frame's pilots showed.
bool FrameReceiver::rescue(const std::vector<Samples>& samples, const std::function<bool()>& read)
{
    return d_rescuer.rescue({d_layout, d_header, samples, read}, d_acquisition,
                            motion_of(d_estimator.conditions(), d_acquisition));
}

/// The estimate that has read a frame replaces that of the first attempt.
void FrameReceiver::adopt(FrameEstimator& estimator, const FrameReport& report)
{
    d_reception.report = report;
    d_reception.evm_db = evm_db(estimator);
    if (d_effort.with_details) {
        d_reception.channel.clear();
        estimator.append_channel(d_reception.channel);
        add_symbols();
    }
}

double FrameReceiver::evm_db(const FrameEstimator& estimator)
{
    return d_decoder.evm_db(estimator.is_holding() && estimator.is_rough());
}

void FrameReceiver::add_symbols()
{
    d_reception.symbols = d_decoder.data_symbols();
    d_reception.symbols_evm_db = d_decoder.evm_db();
}

/// The held and the rough passes.
bool FrameReceiver::takes_short_cuts() const
{
    return is_own_method() && d_estimator.can_start_roughly();
}

/// Only the decoder can lead on from a rough pass. Elsewhere it is an attempt of its own.
bool FrameReceiver::loop_begins_roughly() const
{
    return takes_short_cuts() && d_config.decoder_in_loop && d_estimator.can_go_on_from_rough();
}

/// True if no other pass is to follow. This one may lose a channel that the exact one holds, so it
/// gives no frame up.
bool FrameReceiver::try_rough_pass()
{
    d_estimator.start_rough_attempt();
    detect();
    return decode() == Verdict::good || d_effort.one_pass;
}

void FrameReceiver::try_held_estimate()
{
    const double bits = bits_of(d_header.mcs.modulation) * value_of(d_header.mcs.rate);
    const bool has_moved_on = d_estimator.conditions().doppler * steps() > most_held_turns;
    if (!has_moved_on && d_estimator.hold() > bits + spare_capacity) {
        detect();
        decode();
    }
}

/// A cheap pass may have read the frame, but the user gets an exact estimate.
void FrameReceiver::add_details()
{
    if (d_estimator.is_rough()) {
        d_estimator.start(d_reception.report.iterations > 1 ? feedback() : Rows{});
        detect();
    }
    if (d_estimator.grid().is_whole_frame()) {
        d_estimator.append_channel(d_reception.channel);
    }
    add_symbols();
}

int FrameReceiver::start_window(int first_step, const Rows& prior_llrs)
{
    if (!std::exchange(d_is_first_window_fresh, false)) {
        load_window(first_step);
    }
    const int window = d_estimator.grid().steps();
    d_estimator.start(first_steps(prior_llrs, window, steps() - first_step), loop_begins_roughly());
    return window;
}

void FrameReceiver::adapt_model()
{
    if (!d_config.user_estimator && d_config.decoder_in_loop &&
        d_config.estimator.schedule == Schedule::tracking &&
        estimator().iterations() == iterations_before_profile) {
        d_estimator.learn_profile();
    }
}

void FrameReceiver::detect()
{
    const FrameGrid& grid = d_estimator.grid();
    d_decoder.equalize(estimator(), grid.first_step(), grid.steps());
    // The next window will take this one's place.
    if (d_effort.with_details && !grid.is_whole_frame()) {
        d_estimator.append_channel(d_reception.channel);
    }
}

Verdict FrameReceiver::decode()
{
    d_decoder.demap();
    d_decoder.read_payloads(d_header, d_reception);
    const int parts = d_header.is_aggregate ? divide_up(d_header.length, usual_mpdu_bytes) : 1;
    if (d_reception.is_whole) {
        return Verdict::good;
    }
    d_is_too_weak = parts == 1 && may_rescue() && !d_estimator.is_holding() && is_too_weak();
    return d_is_too_weak ? Verdict::hopeless
                         : verdict_on_failure(d_decoder.information_margin(parts));
}

/// True if the code would fail even with a perfect estimate, and in the preamble's noise alone.
/// That noise says nothing where it holds what a rescue removes.
bool FrameReceiver::is_too_weak()
{
    const Coding& coding = d_layout.last().coding;
    if (d_estimator.conditions().is_distorted(*d_format, harmless_motion_share) ||
        coding.bits < least_judged_bits) {
        return false;
    }
    const double bits = bits_of(d_header.mcs.modulation) * value_of(d_header.mcs.rate);
    const double gap = coding.code() == CodeKind::ldpc ? 1 : convolutional_gap;
    return d_estimator.capacity() < std::log2(1 + gap * (std::exp2(bits) - 1)) &&
           d_estimator.has_white_noise();
}

void FrameReceiver::load(const std::vector<Samples>& samples)
{
    d_decoder.begin(d_layout.last());
    for (std::size_t antenna = 0; antenna < samples.size(); ++antenna) {
        d_demodulator.demodulate(d_layout, steps(), samples[antenna], d_rows[antenna]);
    }
    load_window(0);
    d_is_first_window_fresh = true;
}

void FrameReceiver::load_window(int first_step)
{
    if (first_step == 0) {
        d_estimator.begin(d_acquisition, d_layout, d_header);
    }
    if (first_step == 0 && d_estimator.next_window() < steps()) {
        d_reception.channel.clear(); // Each sweep gathers it anew.
    }
    const auto symbol = static_cast<std::ptrdiff_t>(first_step) * d_format->code().slots();
    std::array<const Sample*, max_antennas> rows{};
    for (std::size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        rows[antenna] = d_rows[antenna].data() + symbol * d_demodulator.row_size();
    }
    d_estimator.load(std::span(rows).first(d_rows.size()));
}

} // namespace gr::kofdm
