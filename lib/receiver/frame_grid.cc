#include "receiver/frame_grid.h"

#include "numeric/sample_kernels.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::kofdm {
namespace {

/// Xᴴ over its columns' energy, by transmit antenna and slot. It is 0 where nothing is sent, and
/// where pilots that should tell the antennas apart do not, as one in three of 802.11n at 40 MHz.
std::array<std::array<Sample, 2>, 2> uncoded_weights(PlanStep plan, const SpaceTimeCode& code,
                                                     int pilot)
{
    std::array<std::array<Sample, 2>, 2> weights{};
    for (int place = 0; place < 4; ++place) {
        weights[place / 2][place % 2] =
            std::conj(plan.uncoded_pilot(code, place % 2, place / 2, pilot));
    }
    const auto [first, second] = weights;
    const float energy = std::norm(first[0]) + std::norm(first[1]);
    const float overlap =
        std::norm(first[0] * std::conj(second[0]) + first[1] * std::conj(second[1]));
    const bool is_useful = energy > 0 && (plan.plan->are_alike() || overlap < energy * energy / 2);
    for (int place = 0; place < 4; ++place) {
        weights[place / 2][place % 2] *= is_useful ? 1 / energy : 0;
    }
    return weights;
}

} // namespace

FrameGrid::FrameGrid(const FormatPointer& format, bool with_prefix)
    : d_format(format), d_encoder(format), d_kept(format->kept_samples(with_prefix).count),
      d_row(format->subcarriers())
{
}

void FrameGrid::begin(const FrameLayout& layout, const Header& header)
{
    d_layout = layout;
    const Field& unknown = layout.last();
    const SpaceTimeCode& code = *unknown.space_time_code;
    d_pilots.grid.code = &code;
    d_pilots.training_steps = layout.first(Role::training).end_step();
    d_pilots.period = unknown.plan->period();
    d_pilots.training_gaps = d_format->training_gaps();
    const Midambles& midambles = unknown.midambles;
    d_pilots.step_share =
        midambles.count == 0
            ? 1
            : 1 - midambles.count *
                      (1 - 1.0 * midambles.timing.step_pitch / unknown.timing.step_pitch) /
                      unknown.steps;
    d_pilots.noise_gain =
        1 / (code.gain() * static_cast<float>(code.symbols()) * unknown.plan->pilot_energy());
    // The first training step is not a whole step before the second. A KSP guard leaks into the
    // subcarriers, which leaves only pilots of one value alike.
    d_pilots.first_comparable_step = unknown.timing.ksp_guard.empty() ? 1 : d_pilots.training_steps;

    const Samples headers = d_encoder.encode(layout, count_of(layout.fields) - 1, header, {});
    d_known_rows = insert_pilots(*d_format, layout, headers);
    d_known_steps = count_of(d_known_rows) / (d_format->subcarriers() * d_format->code().symbols());
    d_known_subcarriers.resize(std::max(count_of(d_known_subcarriers), d_known_steps));
    for (int step = 0; step < d_known_steps; ++step) {
        const Sample* row = &d_known_rows[step * d_format->code().symbols() * d_row.size()];
        std::vector<int>& known = d_known_subcarriers[step];
        known.resize(d_row.size());
        std::iota(known.begin(), known.end(), 0);
        std::erase_if(known, [row](int subcarrier) { return row[subcarrier] == Sample{}; });
    }
}

void FrameGrid::load(std::span<const Sample* const> rows, int first_step, int steps,
                     const Rows& factors)
{
    const int subcarriers = d_format->subcarriers();
    const int columns = padded_size(subcarriers);
    const int antennas = d_pilots.grid.antennas = count_of(rows);
    d_first_step = first_step;
    d_received.reset(steps * view().code->slots() * antennas, columns, Domain::complex);
    // A frame as long as the one before has the same pilots, so only its headers are new.
    const Field& last = d_layout.last();
    const Pattern pattern{last.plan,     first_step,      steps,
                          d_known_steps, last.end_step(), last.coding.spare_subcarriers};
    const bool is_repeated =
        std::exchange(d_pattern, last.midambles.count == 0 ? pattern : Pattern{}) == pattern &&
        last.midambles.count == 0;
    const int new_steps = is_repeated ? std::clamp(d_known_steps - first_step, 0, steps) : steps;
    d_known.reshape(steps * view().code->symbols(), columns, Domain::complex);
    d_unknown.reshape(steps, columns, Domain::real);
    Algebra<float>::clear(d_known.row_range(0, new_steps * view().code->symbols()));
    Algebra<float>::clear(d_unknown.row_range(0, new_steps));
    d_samples.reset(d_kept > 0 ? d_received.rows : 0, padded_size(d_kept), Domain::complex);
    d_pilot_channel.reshape(steps * view().links(), columns, Domain::complex);
    d_pilots.grid = {view().code, antennas, d_received, d_known, d_unknown, d_samples};
    d_pilots.channel = d_pilot_channel;

    for (int row = 0; row < d_received.rows; ++row) {
        const Sample* in = rows[row % antennas] +
                           static_cast<std::ptrdiff_t>(row / antennas) * (subcarriers + d_kept);
        float* re = d_received.re_row(row);
        float* im = d_received.im_row(row);
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            re[subcarrier] = in[subcarrier].real();
            im[subcarrier] = in[subcarrier].imag();
        }
        for (int n = 0; n < d_kept; ++n) {
            d_samples.set(row, n, in[subcarriers + n]);
        }
    }
    rotate_subcarriers(d_received, d_received, factors);
    d_pilots.known.resize(steps);
    d_pilots.comparable.resize(steps);
    d_pilots.midambles.clear();
    for (int step = 0; step < steps; ++step) {
        if (step < new_steps) {
            load_known(step);
        } else {
            d_pilots.known[step] = d_pilots.comparable[step] = last.plan->pilots(first_step + step);
        }
    }
    if (view().code->antennas() == 1) {
        divide_groups(d_pilot_channel, d_received, d_known);
        return;
    }
    Algebra<float>::clear(d_pilot_channel);
    for (int step = 0; step < steps; ++step) {
        estimate_at_codewords(step);
    }
    if (!d_layout.last().plan->uncoded_pilots().empty()) {
        take_uncoded_pilots();
    }
}

void FrameGrid::load_known(int step)
{
    const int frame_step = d_first_step + step;
    const Field& field = d_layout.field_at(frame_step);
    const PlanStep plan = field.plan_at(frame_step);
    if (field.is_midamble(frame_step)) {
        d_pilots.midambles.push_back(step);
    }
    const int symbols = field.space_time_code->symbols();
    const std::span<const int> known = d_pilots.known[step] =
        frame_step < d_known_steps ? d_known_subcarriers[frame_step] : plan.pilots();
    d_pilots.comparable[step] = field.timing.ksp_guard.empty() ? known : plan.pilots();
    if (frame_step >= d_known_steps) {
        float* unknown = d_unknown.re_row(step);
        std::fill_n(unknown, d_format->subcarriers(), 1.0F);
        const auto spare = plan.data().last(
            frame_step + 1 == field.end_step() ? field.coding.spare_subcarriers : 0);
        for (const auto others : {known, plan.idle(), spare}) {
            for (const int subcarrier : others) {
                unknown[subcarrier] = 0;
            }
        }
    }
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const Sample* row = d_row.data();
        if (frame_step < d_known_steps) {
            row = &d_known_rows[(frame_step * symbols + symbol) * d_row.size()];
        } else {
            plan.write_pilots(symbol, d_row.data());
        }
        for (const int subcarrier : known) {
            d_known.set(step * symbols + symbol, subcarrier, row[subcarrier]);
        }
    }
}

/// Xᴴ Y / Xᴴ X.
void FrameGrid::estimate_at_codewords(int step)
{
    const Grid now = view().step(step);
    const Rows channel = d_pilot_channel.group(step, view().links());
    const auto known = d_pilots.known[step];
    const float inverse = known.empty() ? 0 : 1 / d_pilots.usual_energy(step);
    for (const auto& term : now.code->terms()) {
        const float* parts =
            term.part % 2 ? now.known.im_row(term.part / 2) : now.known.re_row(term.part / 2);
        const bool is_shifted = term.antenna == 1 && !now.code->turns().empty();
        const Sample factor = std::conj(term.value) * inverse;
        for (int antenna = 0; antenna < now.antennas; ++antenna) {
            const int link = antenna * now.code->antennas() + term.antenna;
            for (const int subcarrier : known) {
                if (parts[subcarrier] != 0) {
                    const Sample turn = is_shifted ? std::conj(now.code->turns()[subcarrier]) : 1;
                    const Sample received =
                        now.received.at(term.slot * now.antennas + antenna, subcarrier);
                    channel.set(link, subcarrier,
                                channel.at(link, subcarrier) +
                                    parts[subcarrier] * factor * turn * received);
                }
            }
        }
    }
}

/// Moves their samples out of the grid, where they would pass for interference.
void FrameGrid::take_uncoded_pilots()
{
    const SubcarrierPlan& plan = *d_layout.last().plan;
    const auto subcarriers = plan.uncoded_pilots();
    const int columns = padded_size(count_of(subcarriers));
    d_uncoded_samples.reset(d_received.rows, columns, Domain::complex);
    d_uncoded_products.reshape(d_pilot_channel.rows, columns, Domain::complex);
    d_pilots.grid.uncoded = {subcarriers, plan.are_alike(), d_uncoded_products};
    for (int row = 0; row < d_received.rows; ++row) {
        for (int pilot = 0; pilot < count_of(subcarriers); ++pilot) {
            d_uncoded_samples.set(row, pilot, d_received.at(row, subcarriers[pilot]));
            d_received.set(row, subcarriers[pilot], 0);
        }
    }
    estimate_at_uncoded_pilots();
}

void FrameGrid::estimate_at_uncoded_pilots()
{
    const Grid& grid = view();
    Algebra<float>::clear(d_uncoded_products);
    for (int step = 0; step < steps(); ++step) {
        const int frame_step = d_first_step + step;
        const Field& field = d_layout.field_at(frame_step);
        if (!field.has_symbol(frame_step, 1)) {
            continue;
        }
        const bool is_training = field.role == Role::training;
        if (!is_training) {
            d_pilots.known[step] = d_pilots.comparable[step] = grid.uncoded.subcarriers;
        }
        // The sum of two links is no estimate of either, so the training has gaps there.
        const float share = is_training && grid.uncoded.are_alike ? 0 : 1;
        const PlanStep plan = field.plan_at(frame_step);
        for (int pilot = 0; pilot < count_of(grid.uncoded.subcarriers); ++pilot) {
            const int subcarrier = grid.uncoded.subcarriers[pilot];
            const auto weights = uncoded_weights(plan, *grid.code, pilot);
            for (int link = 0; link < grid.links(); ++link) {
                const int row = 2 * step * grid.antennas + link / 2;
                const Sample product =
                    weights[link % 2][0] * d_uncoded_samples.at(row, pilot) +
                    weights[link % 2][1] * d_uncoded_samples.at(row + grid.antennas, pilot);
                d_uncoded_products.set(step * grid.links() + link, pilot, product);
                d_pilot_channel.set(step * grid.links() + link, subcarrier, share * product);
            }
        }
    }
}

void FrameGrid::rotate(const Rows& factors)
{
    rotate_subcarriers(d_received, d_received, factors);
    rotate_subcarriers(d_pilot_channel, d_pilot_channel, factors);
}

void FrameGrid::derotate(double cfo)
{
    const int slots = view().code->slots();
    const double middle = d_format->fft_size() / 2.0;
    const auto turn_at = [&](int symbol) {
        return phasor(-cfo * (d_layout.symbol_start(d_first_step * slots + symbol) + middle));
    };
    const Complex advance = phasor(-cfo * d_format->symbol_samples());
    d_symbol_turns.clear();
    d_step_turns.clear();
    Complex turn;
    for (int symbol = 0; symbol < steps() * slots; ++symbol) {
        const bool evenly_spaced =
            symbol > d_pilots.training_steps * slots && d_layout.last().midambles.count == 0;
        turn = evenly_spaced ? turn * advance : turn_at(symbol);
        d_symbol_turns.emplace_back(turn);
        if (symbol % slots == slots / 2) {
            d_step_turns.emplace_back(turn);
        }
    }
    rotate_groups(d_received, d_received, d_symbol_turns);
    rotate_groups(d_pilot_channel, d_pilot_channel, d_step_turns);
    if (!view().uncoded.subcarriers.empty()) {
        rotate_groups(d_uncoded_samples, d_uncoded_samples, d_symbol_turns);
        estimate_at_uncoded_pilots();
    }
    // The CFO that is left turns too little within one symbol to matter.
    rotate_groups(d_samples, d_samples, d_symbol_turns);
}

float FrameGrid::mean_power() const
{
    std::vector<float> squares(d_received.columns);
    Algebra<float>::dot_columns(squares.data(), d_received, d_received);
    // A shortened training symbol leaves most subcarriers empty.
    const double empty_share = 1 - 1.0 / d_layout.symbol_repeats(0);
    const int training = (d_first_step == 0 ? 1 : 0) + count_of(d_pilots.midambles);
    return std::accumulate(squares.begin(), squares.end(), 0.0F) /
           static_cast<float>((1 - empty_share * training / steps()) * d_received.rows *
                              d_format->subcarriers());
}

} // namespace gr::kofdm
