#include "estimation/smoother.h"

#include "numeric/require.h"
#include "numeric/table_algebra.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// Writes `scalars` ⊗ I.
template <typename Real>
void load_blocks(const MatrixView<Real>& out, const Motion::Square& scalars, int rank)
{
    for (int row = 0; row < out.rows; ++row) {
        for (int block = 0; block < out.columns / rank; ++block) {
            out.set(row, block * rank + row % rank, static_cast<Real>(scalars[row / rank][block]));
        }
    }
}

template <typename Real>
void make_adjoint(Matrix<Real>& out, const Matrix<Real>& in)
{
    out.reset(in.columns, in.rows, in.domain());
    Algebra<Real>::copy_adjoint(out, in);
}

} // namespace

template <typename Real>
void Smoother<Real>::reset(const StateModel& model, int series)
{
    model.validate();
    require(series > 0 && series % model.links == 0, "a model of ", model.links,
            " correlated antenna pairs does not fit a link with ", series);
    const bool real = is_real(model.basis) && is_real(model.transition) && is_real(model.process) &&
                      is_real(model.initial) && model.taps.empty();
    d_domain = real ? Domain::real : Domain::complex;
    d_motion = model.transition.empty() ? model.motion : Motion::first_order(0);
    d_motions.clear();
    d_rank = round_up(model.rank(), column_multiple);
    d_size = d_motion.order * d_rank;
    d_links = model.links;
    d_rows = series / d_links;
    d_steps = 0;
    d_steps_before = 0;
    load_basis(model);
    load_motion(model);
    d_motions = model.transition.empty() ? model.uneven_motions() : std::vector<Motion>{};
    allocate_workspace();
}

template <typename Real>
void Smoother<Real>::load_basis(const StateModel& model)
{
    const int subcarriers = model.basis.rows / d_links;
    d_basis.reset(d_links * padded_size(subcarriers), d_rank, d_domain);
    for (int link = 0; link < d_links; ++link) {
        load_conjugate(d_basis.row_range(link * padded_size(subcarriers), subcarriers), model.basis,
                       model.amplitude, link * subcarriers);
    }
    d_seen = d_basis.rows - padded_size(subcarriers) + subcarriers;
    make_adjoint(d_basis_adjoint, d_basis);
    d_taps.reset(round_up(model.taps.rows, column_multiple), d_rank, d_domain);
    load_conjugate<Real>(d_taps, model.taps, model.amplitude);
}

template <typename Real>
void Smoother<Real>::load_motion(const StateModel& model)
{
    d_first_state.reset(d_rows, d_size, Domain::complex);
    d_first_covariance.reset(d_size, d_size, d_domain);
    load_blocks<Real>(d_first_covariance, d_motion.stationary, d_rank);
    load_conjugate<Real>(d_first_covariance, model.initial);

    d_processes.reset(model.moves() * d_size, d_size, d_domain);
    d_transitions.reset(model.transition.empty() ? 0 : d_processes.rows, d_size, d_domain);
    d_transition_adjoints.reset(d_transitions.rows, d_size, d_domain);
    for (int move = 0; move < model.moves(); ++move) {
        choose_move(move + 1);
        load_blocks<Real>(d_process, d_motion.process, d_rank);
        if (!model.transition.empty()) {
            const int rank = model.rank();
            load_conjugate<Real>(d_process, block_of(model.process, move * rank, rank, rank));
            load_conjugate<Real>(d_transition, block_of(model.transition, move * rank, rank, rank));
            Math::copy_adjoint(d_transition_adjoint, d_transition);
        }
    }
}

/// The move that leads to a step of the window.
template <typename Real>
void Smoother<Real>::choose_move(int step)
{
    const int first_row =
        d_processes.rows == d_size
            ? 0
            : std::clamp((d_steps_before + step - 1) * d_size, 0, d_processes.rows - d_size);
    d_process = d_processes.row_range(first_row, d_size);
    if (!d_motions.empty()) {
        d_motion = d_motions[std::min(d_steps_before + step, count_of(d_motions) - 1)];
        load_blocks<Real>(d_process, d_motion.process, d_rank);
    }
    const bool is_plain = d_transitions.empty();
    d_transition = is_plain ? View{} : d_transitions.row_range(first_row, d_size);
    d_transition_adjoint = is_plain ? View{} : d_transition_adjoints.row_range(first_row, d_size);
}

template <typename Real>
void Smoother<Real>::allocate_workspace()
{
    for (auto* states : {&d_predicted_state, &d_state, &d_costate, &d_scratch_states}) {
        states->reset(d_rows, d_size, Domain::complex);
    }
    for (auto* square : {&d_predicted_covariance, &d_covariance, &d_costate_information,
                         &d_scratch_square, &d_scratch_moved}) {
        square->reset(d_size, d_size, d_domain);
    }
    d_scratch_values.reset(d_rows, d_rank, Domain::complex);
    d_scratch_rank.reset(d_rank, d_rank, d_domain);
    d_scratch_gain.reset(d_size, d_rank, d_domain);
    d_scratch_tall.reset(d_size, d_rank, d_domain);
    d_scratch_subcarriers.reset(d_rank, d_basis.rows, d_domain);
    d_scratch_row.reset(d_links, d_basis.rows / d_links, Domain::real);
    d_scratch_taps.reset(d_taps.rows, d_rank, d_domain);
}

template <typename Real>
void Smoother<Real>::open_window(int steps)
{
    if (d_steps > 0) {
        predict(d_steps);
        Math::copy(d_first_state, d_predicted_state);
        Math::copy(d_first_covariance, d_predicted_covariance);
    }
    d_steps_before += d_steps;
    d_steps = steps;
    d_skipped.resize(steps);
    d_information.reshape(steps * d_rank, d_rank, d_domain);
    d_prior_information.reshape(steps * d_rank, d_rank, d_domain);
    d_filtered_columns.reshape(steps * d_size, d_rank, d_domain);
    d_targets.reshape(steps * d_rows, d_rank, Domain::complex);
    d_filtered_values.reshape(steps * d_rows, d_rank, Domain::complex);
    d_smoothed_values.reshape(steps * d_rows, d_rank, Domain::complex);
}

template <typename Real>
Mixing<Real> Smoother<Real>::mixing(Direction direction) const
{
    const auto at = [&](int row, int column) {
        const auto& f = d_motion.transition;
        return static_cast<Real>(direction == Direction::forward ? f[row][column] : f[column][row]);
    };
    return {at(0, 0), at(0, 1), at(1, 0), at(1, 1)};
}

/// out = in Fᴴ going forward, and in F going backward.
template <typename Real>
void Smoother<Real>::move_states(const View& out, const View& in, Direction direction)
{
    if (!d_transition.empty()) {
        Math::multiply(out, in,
                       direction == Direction::forward ? d_transition_adjoint : d_transition);
    } else if (d_motion.order == 2) {
        Math::mix_halves(out, in, mixing(direction));
    } else {
        Math::blend(out, mixing(direction)[0], in, 0, in);
    }
}

/// out = F in Fᴴ going forward, and Fᴴ in F going backward. It may work in place.
template <typename Real>
void Smoother<Real>::move_covariance(const View& out, const View& in, Direction direction)
{
    const Mixing<Real> f = mixing(direction);
    if (!d_transition.empty()) {
        move_states(d_scratch_moved, in, direction);
        Math::multiply(out, direction == Direction::forward ? d_transition : d_transition_adjoint,
                       d_scratch_moved);
    } else if (d_motion.order == 2) {
        Math::mix_quarters(out, in, f);
    } else {
        Math::blend(out, f[0] * f[0], in, 0, in);
    }
}

/// The time update, (14) and (15).
template <typename Real>
void Smoother<Real>::predict(int step)
{
    d_updated = false;
    if (step == 0) {
        Math::copy(d_predicted_state, d_first_state);
        Math::copy(d_predicted_covariance, d_first_covariance);
        return;
    }
    choose_move(step);
    move_states(d_predicted_state, d_state, Direction::forward);
    move_covariance(d_predicted_covariance, d_covariance, Direction::forward);
    Math::add(d_predicted_covariance, d_process);
}

template <typename Real>
void Smoother<Real>::observe(int step, const View& weights, const View& targets)
{
    for (int link = 0; link < d_links; ++link) {
        Math::copy(d_scratch_row.group(link), weights);
    }
    Math::scale_columns(d_scratch_subcarriers, d_basis_adjoint, d_scratch_row.re);
    const View basis = d_basis.row_range(0, d_seen);
    Math::multiply(d_information.group(step, d_rank), d_scratch_subcarriers, basis);
    Math::multiply(d_targets.group(step, d_rows), targets.joined(d_links), basis);
}

template <typename Real>
void Smoother<Real>::observe_nothing(int step)
{
    Math::clear(d_information.group(step, d_rank));
    Math::clear(d_targets.group(step, d_rows));
}

template <typename Real>
void Smoother<Real>::observe_taps(int step, const View& information, const View& targets)
{
    Math::multiply(d_scratch_taps, information, d_taps);
    Math::multiply_add(d_information.group(step, d_rank), d_taps, d_scratch_taps, Left::adjoint);
    Math::multiply_add(d_targets.group(step, d_rows), targets, d_taps);
}

/// The measurement update, (11) to (13) and the bracket of (15), in information form.
/// Reusing the gains once they have settled does not pay: with four pilots, twice as many second
/// passes take back what it saves.
template <typename Real>
void Smoother<Real>::update(int step)
{
    // (P⁻¹ + J)⁻¹ subtracts nothing, so it survives a precise observation in single precision.
    const View information = d_information.group(step, d_rank);
    const View prior_information = d_prior_information.group(step, d_rank);
    const View covariance = corner_of(d_covariance);
    Math::copy(prior_information, corner_of(d_predicted_covariance));
    Math::invert(prior_information);
    Math::blend(covariance, 1, prior_information, 1, information);
    Math::invert(covariance);
    Math::symmetrize(covariance);
    if (d_motion.order == 2) {
        update_slopes(step);
    }

    const View innovation = d_scratch_values;
    Math::copy(innovation, d_targets.group(step, d_rows));
    Math::multiply_add(innovation, values_of(d_predicted_state), information, Left::plain, -1);
    Math::copy(d_state, d_predicted_state);
    Math::multiply_add(d_state, innovation, d_covariance.row_range(0, d_rank));

    keep_filtered(step);
    d_skipped[step] = false;
}

template <typename Real>
void Smoother<Real>::skip(int step)
{
    std::swap(d_state, d_predicted_state);
    std::swap(d_covariance, d_predicted_covariance);
    keep_filtered(step);
    d_skipped[step] = true;
}

template <typename Real>
void Smoother<Real>::keep_filtered(int step)
{
    Math::copy(d_filtered_values.group(step, d_rows), values_of(d_state));
    Math::copy(d_filtered_columns.group(step, d_size), values_of(d_covariance));
    d_updated = true;
}

/// No subcarrier sees a slope, so its regression on the values is the same after the update as
/// before.
template <typename Real>
void Smoother<Real>::update_slopes(int step)
{
    const int rank = d_rank;
    const View predicted_cross = d_predicted_covariance.block(0, rank, rank, rank);
    const View cross = d_covariance.block(0, rank, rank, rank);
    const View slopes = d_covariance.block(rank, rank, rank, rank);
    const View regression = d_scratch_rank;
    const View cross_change = corner_of(d_scratch_square);

    Math::multiply(regression, d_prior_information.group(step, rank), predicted_cross);
    Math::multiply(cross, corner_of(d_covariance), regression);
    Math::copy_adjoint(d_covariance.block(rank, 0, rank, rank), cross);
    Math::blend(cross_change, 1, cross, -1, predicted_cross);
    Math::copy(slopes, d_predicted_covariance.block(rank, rank, rank, rank));
    Math::multiply_add(slopes, regression, cross_change, Left::adjoint);
    Math::symmetrize(slopes);
}

template <typename Real>
void Smoother<Real>::read(const View& mean, const View& variance)
{
    to_subcarriers(values_of(d_updated ? d_state : d_predicted_state),
                   corner_of(d_updated ? d_covariance : d_predicted_covariance), mean, variance);
}

template <typename Real>
void Smoother<Real>::to_subcarriers(const View& state, const View& covariance, const View& mean,
                                    const View& variance)
{
    Math::multiply(mean.joined(d_links), state, d_basis_adjoint);
    if (!variance.empty()) {
        to_variances(covariance, variance);
    }
}

template <typename Real>
void Smoother<Real>::to_variances(const View& covariance, const View& variance)
{
    Math::multiply(d_scratch_subcarriers, covariance, d_basis_adjoint);
    Math::dot_columns(d_scratch_row.re, d_basis_adjoint, d_scratch_subcarriers);
    Math::clear(variance);
    for (int link = 0; link < d_links; ++link) {
        Math::add(variance, d_scratch_row.group(link), Real{1} / static_cast<Real>(d_links));
    }
}

/// The backward run, (16) and (17).
template <typename Real>
void Smoother<Real>::smooth(const View& means, const View& variances)
{
    Math::clear(d_costate);
    Math::clear(d_costate_information);
    Math::copy(d_smoothed_values, d_filtered_values);
    for (int step = d_steps - 1; step >= 0; --step) {
        choose_move(step);
        const View smoothed = d_smoothed_values.group(step, d_rows);
        Math::multiply_add(smoothed, d_costate, d_filtered_columns.group(step, d_size));
        if (!variances.empty()) {
            smooth_covariance(step);
            to_variances(d_scratch_rank, variances.group(step));
        }

        // λ gains what this step's observations say against the smoothed estimate.
        if (!d_skipped[step]) {
            Math::add(values_of(d_costate), d_targets.group(step, d_rows));
            Math::multiply_add(values_of(d_costate), smoothed, d_information.group(step, d_rank),
                               Left::plain, -1);
        }
        std::swap(d_costate, d_scratch_states);
        move_states(d_costate, d_scratch_states, Direction::backward);
    }
    Math::multiply(means.joined(d_links), d_smoothed_values, d_basis_adjoint);
}

template <typename Real>
void Smoother<Real>::read_filtered(const View& means, const View& variances)
{
    for (int step = 0; step < d_steps; ++step) {
        to_subcarriers(d_filtered_values.group(step, d_rows),
                       d_filtered_columns.group(step, d_size).group(0, d_rank),
                       means.group(step, d_rows * d_links), variances.group(step));
    }
}

/// Leaves the values' smoothed covariance in `d_scratch_rank`, and takes Λ = Cov λ one step back.
template <typename Real>
void Smoother<Real>::smooth_covariance(int step)
{
    const View columns = d_filtered_columns.group(step, d_size);
    const View filtered = columns.group(0, d_rank);
    const View information = d_information.group(step, d_rank);
    const View later = d_costate_information;
    const View product = d_scratch_tall;

    Math::multiply(product, later, columns);
    Math::copy(d_scratch_rank, filtered);
    Math::multiply_add(d_scratch_rank, columns, product, Left::adjoint, -1);

    // The update maps a state's error through I − K H, of which only these columns differ from I.
    const View kept = d_scratch_gain;
    Math::multiply(kept.group(0, d_rank), filtered, d_prior_information.group(step, d_rank));
    if (d_motion.order == 2) {
        Math::multiply(kept.group(1, d_rank), columns.group(1, d_rank), information, Left::plain,
                       -1);
    }
    Math::multiply(product, later, kept);
    Math::multiply(corner_of(later), kept, product, Left::adjoint);
    Math::multiply_add(corner_of(later), information, kept.group(0, d_rank));
    // The shortcut below holds for a Hermitian Λ only, and would make a skew part grow.
    Math::symmetrize(corner_of(later));
    if (d_motion.order == 2) {
        Math::symmetrize(later.block(d_rank, d_rank, d_rank, d_rank));
        Math::copy(later.block(d_rank, 0, d_rank, d_rank), product.group(1, d_rank));
        Math::copy_adjoint(later.block(0, d_rank, d_rank, d_rank), product.group(1, d_rank));
    }
    move_covariance(later, later, Direction::backward);
}

template class Smoother<float>;
template class Smoother<double>;

} // namespace gr::kofdm
