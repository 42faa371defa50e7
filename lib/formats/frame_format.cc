#include "formats/frame_format.h"

#include "estimation/cp/cp_estimator.h"
#include "fec/crc.h"
#include "numeric/require.h"
#include "sync/ltf_acquirer.h"

#include <cmath>

namespace gr::kofdm {

FrameFormat::FrameFormat(const LinkConfig& link, int user)
    : Numerology(link, user), d_users(count_of(link.bands))
{
}

FrameLayout FrameFormat::layout(const Header& header) const
{
    FrameLayout result = d_opening;
    while (!result.is_complete()) {
        extend(result, header);
    }
    if (Field& payload = result.fields.back(); !header.can_be_read()) {
        payload.steps = std::min(payload.steps, header.heard_steps.value_or(0));
        payload.samples = payload.steps * step_samples();
        payload.coding.spare_subcarriers = 0;
    }
    return result;
}

FrameLayout FrameFormat::layout_of_steps(int steps) const
{
    FrameLayout result = d_opening;
    result.fields.pop_back(); // The header has the payload's timing.
    result.append(data_field(Role::payload, steps - result.steps(), {}));
    return result;
}

Header FrameFormat::make_shared_header(Mcs mcs, std::span<const std::size_t> payload_bytes,
                                       std::uint64_t count) const
{
    check(mcs);
    require(payload_bytes.size() == 1, "a frame of ", name_of(mcs), " has one payload");
    require_range("a payload's length in bytes", payload_bytes[0], 1, max_payload_bytes);
    return {mcs, static_cast<int>(payload_bytes[0]) + crc_bytes, static_cast<int>(count & 0xffffU)};
}

bool FrameFormat::collect_payloads(const Header& header, std::span<const std::uint8_t> bits,
                                   Payloads& found) const
{
    found.clear();
    if (Bytes bytes = payload_bytes(header, bits); strip_crc(bytes)) {
        found[0] = std::move(bytes);
    }
    return !found.empty();
}

std::unique_ptr<Acquirer> FrameFormat::make_acquirer(int antennas) const
{
    return std::make_unique<LtfAcquirer>(*this, d_preamble, antennas);
}

std::unique_ptr<KalmanEstimator> FrameFormat::make_estimator(const ReceiverConfig& config) const
{
    const EstimatorConfig& chosen = config.estimator;
    if (!chosen.use_prefix) {
        return std::make_unique<CpEstimator>();
    }
    require(code().antennas() == 1 && d_users == 1,
            "use_prefix needs a link with one transmit antenna and one user");
    require(chosen.method != Method::held && chosen.method != Method::pilots,
            "use_prefix needs a method that uses the data");
    require_range("with use_prefix, guard_samples", guard_samples(), 0, longest_echo());
    return std::make_unique<CpEstimator>(PrefixObservation(band(), fft_size(), guard_samples()));
}

KeptSamples FrameFormat::kept_samples(bool with_prefix) const
{
    return {-guard_samples(), with_prefix ? guard_samples() : 0};
}

void FrameFormat::add_stf_and_ltf(std::vector<Samples> stf, std::vector<float> ltf)
{
    // In subcarriers, with room for noise. Two radios of 20 ppm differ by 3 on a 5 MHz channel.
    constexpr double cfo_range = 4.4;
    const int length = 5 * fft_size() / 2;
    d_stf = std::move(stf);
    Field field;
    field.role = Role::stf;
    field.samples = length;
    field.periodic = d_stf;
    d_opening.append(field);

    // A slot's two symbols are sent together, so that they repeat. The codeword's first symbol
    // takes all the power, so the antennas of the usual codes take turns.
    field = {};
    field.samples = code().slots() * length;
    field.steps = 2;
    field.timing = {fft_size() / 2, 0, length, fft_size(), {}};
    const int symbols = code().symbols();
    const auto value = [symbols, ltf = std::move(ltf)](int row, int, int subcarrier) -> Sample {
        return row % symbols == 0 ? std::sqrt(static_cast<float>(symbols)) * ltf[subcarrier] : 0;
    };
    add_training_field(field, value, cfo_range);
}

SubcarrierPlan& FrameFormat::add_training(int steps, SubcarrierPlan::PilotValue value,
                                          double cfo_range, std::optional<int> guard, int repeats)
{
    Field field;
    field.steps = steps;
    field.timing = SymbolTiming::ordinary(*this);
    if (guard) {
        const int pitch = *guard + fft_size() / repeats;
        field.timing = {*guard, *guard, pitch, pitch * code().slots(), {}, repeats};
    }
    field.samples = steps * field.timing.step_pitch;
    add_training_field(field, std::move(value), cfo_range);
    return d_training_plan.value(); // NOLINT(*-unchecked-optional-access): it has just been set
}

void FrameFormat::add_training_field(Field field, SubcarrierPlan::PilotValue value,
                                     double cfo_range)
{
    require(!d_training_plan, "a frame opens with one training field");
    field.role = Role::training;
    field.space_time_code = &code();
    field.plan = &d_training_plan.emplace(training_plan(*this, std::move(value)));
    d_opening.append(field);

    d_preamble = {d_opening.samples(), field.steps, {}, {}, cfo_range};
    for (int symbol = 0; symbol < field.steps * code().slots(); ++symbol) {
        d_preamble.symbol_starts.push_back(d_opening.symbol_start(symbol));
    }
    d_preamble.values.resize(static_cast<std::size_t>(field.steps) * subcarriers());
    for (int step = 0; step < field.steps; ++step) {
        field.plan->write_pilots(step, 0, &d_preamble.values[step * subcarriers()]);
    }
}

SubcarrierPlan& FrameFormat::make_plan(SubcarrierPlan::PilotValue value, float pilot_energy)
{
    return d_plans.emplace_back(*this, d_preamble.steps, std::move(value), pilot_energy);
}

Field FrameFormat::data_field(Role role, int steps, const Coding& coding) const
{
    Field field;
    field.role = role;
    field.samples = steps * step_samples();
    field.steps = steps;
    field.timing = SymbolTiming::ordinary(*this);
    field.space_time_code = &code();
    field.plan = d_plans.empty() ? nullptr : &d_plans.back();
    field.coding = coding;
    return field;
}

int FrameFormat::cell(const Field& field, int row, int index, int bit) const
{
    const int subcarrier = field.plan->data(field.first_step + row / code().symbols())[index];
    return (row * bits_of(field.coding.mcs.modulation) + bit) * padded_size(subcarriers()) +
           subcarrier;
}

const BitMap& Interleavers::of(const FrameFormat& format, const Field& field)
{
    auto& [key, map] = d_by_first_step[field.first_step];
    if (const Key wanted{field.coding, field.steps, field.midambles.period}; key != wanted) {
        map = format.interleaver(field);
        key = wanted;
    }
    return map;
}

} // namespace gr::kofdm
