#include "receiver/field_receiver.h"

#include "receiver/diagnosis.h"
#include "receiver/ofdm_waveform.h"
#include "receiver/single_carrier_waveform.h"

#include <utility>

namespace gr::kofdm {

FieldReceiver::FieldReceiver(const FormatPointer& format, const ReceiverConfig& config,
                             int antennas)
    : d_format(format), d_config(config), d_decoder(format)
{
    if (format->is_single_carrier()) {
        d_waveform = std::make_unique<SingleCarrierWaveform>(format, config);
    } else {
        d_waveform = std::make_unique<OfdmWaveform>(format, config, antennas);
    }
}

void FieldReceiver::load(const ReceivedField& field)
{
    d_field = field;
    d_preamble = field.acquisition;
    d_attempt = {.is_smooth = d_preamble.is_smooth};
    d_is_coded = field.layout.last().coding.code() != CodeKind::uncoded;
    d_waveform->load(d_field);
}

std::optional<Header> FieldReceiver::read_header(const ReceivedField& field, double work)
{
    // A header as short as 802.11's SIGNAL has no room for a CRC.
    constexpr int weakly_checked_bits = 24;
    load(field);
    begin_evidence(work);
    d_evidence.abilities.rough.reset();
    d_evidence.held_suffices = true;
    // A weak check would pass a header that was read as if nothing disturbed it.
    d_evidence.expects_disturbance = d_preamble.is_sure &&
                                     field.layout.last().coding.bits <= weakly_checked_bits &&
                                     (d_preamble.is_disturbed || has_outliers());
    d_header.reset();
    d_request = {};
    run_attempts();
    return d_header;
}

/// In the header. The end of the preamble, which has been searched already, gives the level.
bool FieldReceiver::has_outliers()
{
    const int first =
        std::max(d_field.layout.last().first_sample - 3 * d_format->fft_size() / 2, 0);
    return std::ranges::any_of(*d_field.samples, [&](const Samples& antenna) {
        const auto end = std::span(antenna).subspan(first);
        return d_blanker.measure(end) && d_blanker.count_outliers(end) > 0;
    });
}

void FieldReceiver::correct_clock(const ReceivedField& field, std::vector<Samples>& samples)
{
    load(field);
    d_waveform->correct_clock(samples);
}

Reception FieldReceiver::read_payload(bool may_be_smooth, Request request, Allowance allowance)
{
    d_request = request;
    d_reception = {};
    d_reception.axes = d_waveform->axes();
    d_is_described = false;
    begin_evidence(allowance.work);
    Abilities& can = d_evidence.abilities;
    can.passes = TurboRules::of(d_config.estimator, d_waveform->grid().is_whole_frame(),
                                d_config.decoder_in_loop && d_is_coded, true)
                     .passes;
    can.can_retry = d_config.stop_on_checksum && d_field.header.can_be_read();
    can.can_hold = can.can_hold && d_config.stop_on_checksum;
    can.can_model = can.can_model && !d_config.assume_white_noise;
    // Only the decoder can lead on from a rough pass. Without a code it is an attempt of its own.
    if (!d_config.stop_on_checksum || (d_is_coded && !d_config.decoder_in_loop)) {
        can.rough.reset();
    } else if (can.rough && (!d_is_coded || can.rough == Estimate::rough)) {
        // It shares an update among steps, which needs a model of their dynamics.
        can.rough = d_config.order > 0 ? std::optional(Estimate::rough) : std::nullopt;
    }
    d_evidence.may_be_smooth = may_be_smooth && !d_config.user_estimator;
    d_evidence.held_suffices = can.can_hold && d_waveform->held_suffices();
    d_evidence.expects_disturbance = allowance.expects_disturbance;
    if (!d_evidence.held_suffices || d_evidence.expects_disturbance) {
        search_samples();
    }
    run_attempts();
    return std::move(d_reception);
}

/// It costs a tenth of an easy frame, so the cheapest pass goes first.
void FieldReceiver::search_samples()
{
    const Abilities& can = d_evidence.abilities;
    d_evidence.has_disturbed_steps = can.can_retry && can.can_model && d_evidence.is_sure &&
                                     can.rough == Estimate::rough_first &&
                                     d_waveform->has_disturbed_steps();
}

void FieldReceiver::begin_evidence(double work)
{
    d_evidence = {.abilities = d_waveform->abilities(),
                  .is_header = !d_field.layout.is_complete(),
                  .is_sure = d_preamble.is_sure,
                  .is_smooth = d_preamble.is_smooth,
                  .moves_slowly = d_waveform->moves_slowly(),
                  .failed = {},
                  .work_left = std::max(work, least_work)};
    d_evidence.abilities.modelled_passes = d_config.estimator.iterations;
    for (int antenna = 0; antenna < count_of(*d_field.samples); ++antenna) {
        const AntennaCalibration& own = d_preamble.antennas[antenna];
        d_evidence.antenna_snrs[antenna] =
            own.weight > 0 ? std::max(own.snr, least_noise_share) : 0;
    }
}

void FieldReceiver::run_attempts()
{
    for (auto attempt = next_attempt(d_evidence); attempt;) {
        const bool is_read = run(*attempt);
        attempt = is_read ? std::nullopt : next_attempt(d_evidence);
        const bool describes = is_read || (!d_is_described && (d_attempt.is_main || !attempt));
        if (describes && !d_evidence.is_header) {
            describe();
        }
    }
}

/// True if the field is read.
bool FieldReceiver::run(const Attempt& attempt)
{
    if (d_attempt.disturbance != Disturbance::white || attempt.antenna != d_attempt.antenna ||
        attempt.is_smooth != d_attempt.is_smooth) {
        d_field.acquisition = attempt.antenna ? d_preamble.alone(*attempt.antenna) : d_preamble;
        d_field.acquisition.is_smooth = attempt.is_smooth;
        d_waveform->load(d_field);
    }
    d_attempt = attempt;
    d_passes = 0;
    const Coding& coding = d_field.layout.last().coding;
    // An aggregate's short MPDUs may lie where the channel is far better than on average.
    // And rough passes say little about a channel that changes within a symbol.
    const bool is_foreseeable = attempt.estimate == Estimate::rough_first && d_is_coded &&
                                !d_field.header.is_aggregate &&
                                is_undistorted(*d_format, *d_waveform);
    d_outlook.begin(attempt.is_modelled() ? Outlook::Kind::modelled
                    : is_foreseeable      ? Outlook::Kind::our_own
                                          : Outlook::Kind::white,
                    coding.mcs, coding.bits);
    d_prior_llrs = {};
    d_decoder.begin(d_field.layout.last());

    // A modelled pass has a new grid, so it starts its estimator anew. The model always listens to
    // the decoder, whether the estimator does or not.
    TurboRules rules{.in_place = false};
    if (attempt.is_modelled()) {
        begin_noise_model();
    } else {
        rules = TurboRules::of(d_config.estimator, d_waveform->grid().is_whole_frame(),
                               d_config.decoder_in_loop && d_is_coded, d_config.stop_on_checksum);
    }
    if (attempt.disturbance == Disturbance::local) {
        d_waveform->load_locally_cleaned(d_noise);
    }
    rules.passes = attempt.passes;
    const double work = run_turbo_loop(*this, rules) * work_of_a_pass(attempt);
    d_reception.work += work;
    if (d_is_read) {
        return true;
    }
    d_evidence.work_left -= work;
    d_evidence.failed.push_back(attempt);
    if (attempt.estimate == Estimate::held && d_evidence.failed.size() == 1 &&
        !d_evidence.is_header) {
        search_samples();
    }
    // Looking for a disturbance costs a pass, so it is done only if that could change the attempts.
    if (attempt.is_main && heeds_disturbance(d_evidence)) {
        begin_noise_model();
        d_evidence.shows_disturbance = shows_disturbance(*d_format, *d_waveform, d_noise);
    }
    return false;
}

void FieldReceiver::begin_noise_model()
{
    const Acquisition& acquisition =
        d_attempt.is_modelled() ? d_field.acquisition : d_waveform->conditions().acquisition;
    d_noise.begin(steps(), d_format->subcarriers(), d_field.layout.last().coding.constellation(),
                  acquisition.power, acquisition.noise);
}

int FieldReceiver::start_window(int first_step, const Rows& prior_llrs)
{
    if (first_step == 0) {
        d_windows_channel.clear();
    }
    if (d_attempt.is_modelled()) {
        d_waveform->load_cleaned(d_noise, d_attempt.disturbance,
                                 d_passes > 0 ? Rows{d_posterior_llrs} : Rows{});
    }
    return d_waveform->start(d_attempt.estimate, first_step, prior_llrs);
}

void FieldReceiver::adapt_model()
{
    if (d_config.decoder_in_loop && d_is_coded) {
        d_waveform->adapt_model();
    }
}

void FieldReceiver::detect()
{
    const FrameGrid& grid = d_waveform->grid();
    if (d_attempt.is_modelled()) {
        d_noise.learn(estimator(), d_prior_llrs);
    }
    d_decoder.equalize(estimator(), grid.first_step(), grid.steps(),
                       d_attempt.is_modelled() ? d_noise.variances() : Rows{});
    if (d_request.details && !grid.is_whole_frame()) { // The next window will take its place.
        d_waveform->append_channel(d_windows_channel);
    }
}

bool FieldReceiver::read()
{
    const Header& header = d_field.header;
    if (!d_evidence.is_header) {
        d_decoder.demap();
        return header.can_be_read() && d_decoder.read_payloads(header, d_reception);
    }
    d_header = d_format->recognise(d_field.layout.last(), header, d_decoder.symbols(),
                                   d_decoder.precision());
    if (!d_header) {
        d_decoder.demap();
        d_header = d_decoder.read_header(header);
    }
    return d_header.has_value();
}

/// An aggregate is worth another pass while one MPDU is. Most carry an Ethernet frame.
int FieldReceiver::parts() const
{
    constexpr int usual_mpdu_bytes = 1500;
    return d_field.header.is_aggregate
               ? divide_up(d_field.layout.last().coding.bits, 8 * usual_mpdu_bytes)
               : 1;
}

Verdict FieldReceiver::decode()
{
    ++d_passes;
    d_is_read = read();
    if (d_is_read || !d_field.header.can_be_read()) {
        return d_is_read ? Verdict::good : Verdict::hopeless;
    }
    if (d_evidence.is_header && !d_attempt.is_modelled()) {
        return Verdict::bad;
    }
    const bool is_hopeless = d_outlook.is_hopeless(d_decoder.information_margin(parts()));
    // Only our own estimator is close enough to the channel to speak for its capacity.
    if (d_attempt.is_main && d_evidence.abilities.rough && d_preamble.is_sure && parts() == 1) {
        d_evidence.is_below_capacity =
            (d_outlook.lacks_information() && !d_evidence.has_disturbed_steps &&
             is_only_noisy(*d_format, *d_waveform)) ||
            is_below_capacity(*d_format, *d_waveform);
    }
    return is_hopeless || (d_attempt.is_main && d_evidence.is_below_capacity) ? Verdict::hopeless
                                                                              : Verdict::bad;
}

Rows FieldReceiver::feedback()
{
    d_prior_llrs = d_is_coded ? d_decoder.feedback() : Rows{};
    if (d_attempt.is_modelled()) { // The replica takes the decoder's part and the demapper's.
        const Rows& cells = d_decoder.cell_llrs();
        d_posterior_llrs.reshape(cells.rows, cells.columns, Domain::real);
        Algebra<float>::copy(d_posterior_llrs, cells);
        if (d_is_coded) {
            Algebra<float>::add(d_posterior_llrs,
                                d_prior_llrs.row_range(d_prior_llrs.rows - cells.rows, cells.rows));
        }
    }
    return d_config.decoder_in_loop ? d_prior_llrs : Rows{};
}

/// Fills in what the present attempt has measured.
void FieldReceiver::describe()
{
    const bool is_first = !std::exchange(d_is_described, true);
    FrameConditions conditions = d_waveform->conditions();
    if (d_attempt.is_modelled()) {
        conditions.received_power = conditions.acquisition.power + d_noise.typical();
        d_reception.report = make_report(*d_format, conditions, d_noise.typical(), d_passes);
        const Disturbances found = name_disturbance(*d_format, *d_waveform, d_noise, d_passes > 1);
        if (d_is_read && (!is_first || found != Disturbances{})) {
            d_reception.rescued = found;
            d_reception.needed_model = true;
        }
    } else {
        if (d_is_read && d_attempt.disturbance == Disturbance::local) {
            d_reception.rescued = d_waveform->removed();
        }
        d_reception.report = make_report(*d_format, conditions, estimator());
    }
    const bool is_held = d_attempt.estimate == Estimate::held;
    d_reception.evm_db = d_decoder.evm_db(is_held);
    d_reception.unchecked.clear();
    if (d_request.unchecked && (!d_is_read || d_field.header.heard_steps)) {
        d_reception.unchecked = d_decoder.unchecked_payload(d_field.header);
    }
    if (!d_request.details) {
        return;
    }
    // A cheap pass may have read the frame, but the user gets an exact estimate, unless one failed.
    if (is_first && (is_held || estimator().is_rough())) {
        d_waveform->start(Estimate::exact, 0, d_passes > 1 ? feedback() : Rows{});
        detect();
    }
    d_reception.channel = d_windows_channel;
    if (d_waveform->grid().is_whole_frame()) {
        d_waveform->append_channel(d_reception.channel);
    }
    d_reception.symbols = d_decoder.data_symbols();
    d_reception.symbols_evm_db = d_decoder.evm_db();
}

} // namespace gr::kofdm
