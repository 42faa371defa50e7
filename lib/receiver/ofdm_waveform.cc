#include "receiver/ofdm_waveform.h"

#include "numeric/interpolation.h"
#include "numeric/sample_kernels.h"
#include "receiver/turbo_loop.h"

namespace gr::kofdm {
namespace {

/// In a step that a disturbance has buried, the estimate only coasts, and under a fast model soon
/// fades. A straight line between the clear steps around it is nearer, or after the last that step.
void bridge_buried_steps(const Rows& channel, const Rows& noise, int subcarriers, float power)
{
    const int links = channel.rows / noise.rows;
    const auto is_buried = [&](int step) {
        const float* row = noise.re_row(step);
        return 2 * std::count_if(row, row + subcarriers,
                                 [power](float own) { return own > power; }) >
               subcarriers;
    };
    for (int before = 0, after = 1; after <= noise.rows; ++after) {
        if (after < noise.rows && is_buried(after)) {
            continue;
        }
        const Rows late = channel.group(after < noise.rows ? after : before, links);
        for (int step = before + 1; step < after; ++step) {
            const float share =
                static_cast<float>(step - before) / static_cast<float>(after - before);
            Algebra<float>::blend(channel.group(step, links), 1 - share,
                                  channel.group(before, links), share, late);
        }
        before = after;
    }
}

} // namespace

OfdmWaveform::OfdmWaveform(const FormatPointer& format, const ReceiverConfig& config, int antennas)
    : d_format(format),
      d_is_own_estimator(!config.user_estimator && config.estimator.method == Method::ep &&
                         config.estimator.schedule == Schedule::tracking),
      d_learns_profile(!config.user_estimator && config.estimator.method != Method::held &&
                       config.estimator.schedule == Schedule::tracking),
      d_demodulator(*format, config.estimator.use_prefix), d_estimator(format, config, antennas),
      d_cleaner(format, config.estimator.use_prefix), d_replica(format), d_rows(antennas)
{
}

void OfdmWaveform::load(const ReceivedField& field)
{
    d_field = &field;
    d_motion.reset();
    for (std::size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        d_demodulator.demodulate(field.layout, field.layout.steps(), (*field.samples)[antenna],
                                 d_rows[antenna]);
    }
    d_estimator.begin(field.acquisition, field.layout, field.header);
    load_window(0);
}

void OfdmWaveform::load_window(int first_step)
{
    const auto symbol = static_cast<std::ptrdiff_t>(first_step) * d_format->code().slots();
    std::array<const Sample*, max_antennas> rows{};
    for (std::size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        rows[antenna] = d_rows[antenna].data() + symbol * d_demodulator.row_size();
    }
    d_estimator.load(std::span(rows).first(d_rows.size()));
    d_is_window_fresh = true;
}

void OfdmWaveform::correct_clock(std::vector<Samples>& samples)
{
    // Beyond what any two radios differ by, so a measurement above it is false.
    constexpr double largest_drift = 300e-6;
    const double harmless =
        harmless_drift(bits_of(d_field->header.mcs.modulation)) / count_of(samples[0]);
    // A drift that leaves the guard spoils its own measurement, so it may take a second round.
    for (int round = 0; round < 2; ++round) {
        const auto [drift, deviation] = conditions().clock;
        if (!(std::abs(drift) > std::max(2 * deviation, harmless) &&
              std::abs(drift) < largest_drift)) {
            break;
        }
        for (auto& antenna : samples) {
            resample(antenna, drift, d_field->layout.symbol_start(1),
                     resampling_reach(d_format->highest_frequency()));
        }
        load(*d_field);
    }
    for (auto& antenna : samples) { // What followed the frame was there for the drift alone.
        antenna.resize(d_field->layout.samples());
    }
}

Abilities OfdmWaveform::abilities() const
{
    Abilities can{.can_leave_antennas_out = d_estimator.can_leave_antennas_out()};
    // A prior that joins the antennas needs one that is left out, of which there is no replica.
    can.can_model =
        can.can_leave_antennas_out ||
        std::ranges::all_of(std::span(d_field->acquisition.antennas).first(d_rows.size()),
                            [](const auto& antenna) { return antenna.weight > 0; });
    if (d_is_own_estimator && grid().is_whole_frame()) {
        can.can_hold = d_estimator.can_hold();
        if (d_estimator.can_go_on_from_rough()) {
            can.rough = Estimate::rough_first;
        } else if (d_estimator.can_start_roughly()) {
            can.rough = Estimate::rough;
        }
    }
    // A header of one step shows the smoother no more than the training has.
    can.passes = can.can_hold && d_field->layout.last().steps == 1 ? 0 : 1;
    return can;
}

bool OfdmWaveform::held_suffices()
{
    // In bits a symbol: about the gap from the K = 7 code on a fading band to capacity.
    constexpr double spare_capacity = 2;
    // After so many cycles of the Doppler frequency, nothing is left of the preamble's channel.
    constexpr double most_held_turns = 0.4;
    const Mcs mcs = d_field->header.mcs;
    return d_estimator.can_start_roughly() &&
           conditions().doppler * grid().steps() <= most_held_turns &&
           d_estimator.hold() > bits_per_subcarrier(mcs) + spare_capacity;
}

double OfdmWaveform::slow_doppler() const
{
    return unmeasured_doppler * d_format->code().slots();
}

bool OfdmWaveform::moves_slowly() const
{
    const AssumedMotion measured = motion_of(conditions(), d_field->acquisition);
    return measured.doppler + std::abs(measured.cfo) * d_format->step_samples() <= slow_doppler();
}

void OfdmWaveform::load_locally_cleaned(NoiseModel& noise)
{
    const FrameLayout& layout = d_field->layout;
    const float power = d_field->acquisition.power;
    for (int antenna = 0; antenna < count_of(d_rows); ++antenna) {
        d_cleaner.clean_steps(layout, d_disturbed.blanked(*d_field, antenna), d_disturbed.steps(),
                              power, d_rows[antenna]);
    }
    d_estimator.begin(d_field->acquisition, layout, d_field->header,
                      {{noise, {}, d_disturbed.steps()}});
    load_window(0);
    noise.begin(layout.steps(), d_format->subcarriers(), layout.last().coding.constellation(),
                power, std::max(conditions().acquisition.noise, conditions().motion_noise()));
    noise.confine(d_disturbed.steps(), power);
}

void OfdmWaveform::load_cleaned(NoiseModel& noise, Disturbance disturbance, const Rows& llrs)
{
    // The model's Doppler frequency falls to no less than this share from pass to pass, as a model
    // that is too slow could not show it.
    constexpr double fastest_fall = 0.4;
    // The disturbance has raised the preamble's noise, and the noise model can only add to this.
    constexpr float first_noise_share = 0.25F;

    Acquisition acquisition = d_field->acquisition;
    const bool is_first = !d_motion;
    AssumedMotion motion = d_motion.value_or(disturbance == Disturbance::modelled_slow
                                                 ? AssumedMotion{0, slow_doppler()}
                                                 : motion_of(conditions(), acquisition));
    AssumedMotion change{0, motion.doppler};
    if (is_first) {
        if (!grid().is_whole_frame()) { // The replica needs all of the frame's known symbols.
            d_estimator.begin(acquisition, d_field->layout, d_field->header, {{noise, change}});
            load_window(0);
        }
        d_replica.begin(d_field->layout, acquisition);
        d_replica.map_known(grid().view());
        d_channel.reshape(0, 0, Domain::complex);
    } else {
        d_estimator.copy_channel(d_channel);
        bridge_buried_steps(d_channel, noise.variances(), d_format->subcarriers(),
                            acquisition.power / 2);
        d_replica.build(grid().view(), llrs, d_channel);
        change = motion_of(*d_format, d_channel, grid().view().links());
        change.doppler = std::max(change.doppler, fastest_fall * motion.doppler);
    }
    d_cleaner.clean(*d_field, motion.cfo, d_replica, is_first ? Rows{} : noise.variances(), d_rows);
    acquisition.cfo += motion.cfo;
    acquisition.noise = is_first ? first_noise_share * acquisition.noise : noise.typical();
    d_motion = {motion.cfo + change.cfo, change.doppler};
    d_estimator.begin(acquisition, d_field->layout, d_field->header, {{noise, change}});
    load_window(0);
}

int OfdmWaveform::start(Estimate estimate, int first_step, const Rows& prior_llrs)
{
    if (!d_is_window_fresh && !grid().is_whole_frame()) {
        if (first_step == 0) {
            d_estimator.begin(d_field->acquisition, d_field->layout, d_field->header);
        }
        load_window(first_step);
    }
    d_is_window_fresh = false;
    const Rows own = first_steps(prior_llrs, grid().steps(), d_field->layout.steps() - first_step);
    // A span of most of the guard is mostly empty, and too much to track as a whole.
    const bool is_sparse = 4 * d_field->acquisition.span.width() > 3 * d_format->guard_samples();
    if (d_motion && d_learns_profile && is_sparse) {
        d_estimator.start_on_profile(d_channel, own);
    } else {
        d_estimator.start(estimate, own);
    }
    return grid().steps();
}

/// The oscillator is part of the channel that a user sees.
void OfdmWaveform::append_channel(Samples& channel)
{
    const std::size_t first = channel.size();
    d_estimator.append_channel(channel);
    const std::size_t values = (channel.size() - first) / grid().steps();
    for (int step = 0; d_motion && step < grid().steps(); ++step) {
        const auto own = std::span(channel).subspan(first + step * values, values);
        derotate(own, 0, d_cleaner.gain(step * d_format->code().slots()), 0, own.data());
    }
}

/// A learned delay profile makes the model complex, so only a stubborn frame pays for it.
void OfdmWaveform::adapt_model()
{
    if (d_learns_profile && estimator().iterations() == rough_iterations + 1) {
        d_estimator.learn_profile();
    }
}

} // namespace gr::kofdm
