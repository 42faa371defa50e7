#include "receiver/field_decoder.h"

#include "fec/crc.h"
#include "modem/llr.h"
#include "modem/stream_detector.h"

namespace gr::kofdm {
namespace {

/// The bits of each check that may go on trying other candidates. The weakest header has a CRC-8,
/// and each payload a CRC-32.
constexpr int spare_header_bits = 3;
constexpr int spare_payload_bits = 6;

/// So many pairs of symbols give the EVM within 0.2 dB.
constexpr int evm_pairs = 500;

/// Of the points' squared spacing. With this much error, the nearest point makes it look 0.1 dB
/// less.
constexpr float clear_error = 0.07F;

} // namespace

std::span<const int> FieldDecoder::data_of(int row) const
{
    const int symbols = d_field.space_time_code->symbols();
    const int slot = row % symbols * d_field.space_time_code->slots() / symbols;
    const auto data = d_field.plan_at(row / symbols).data();
    const int spare = row + 1 == d_symbols.rows ? d_field.coding.spare_subcarriers : 0;
    return data.first(d_field.has_symbol(row / symbols, slot) ? data.size() - spare : 0);
}

void FieldDecoder::keep_data(int row, const Rows& points) const
{
    const auto clear = [&](int first, int last) {
        for (int subcarrier = first; subcarrier < last; ++subcarrier) {
            points.set(0, subcarrier, Sample{});
        }
    };
    const PlanStep plan = d_field.plan_at(row / d_field.space_time_code->symbols());
    const auto data = plan.data();
    for (const auto others : {plan.pilots(), plan.idle(), data.subspan(data_of(row).size())}) {
        for (const int subcarrier : others) {
            clear(subcarrier, subcarrier + 1);
        }
    }
    clear(d_format->subcarriers(), points.columns);
}

void FieldDecoder::begin(const Field& field)
{
    d_field = field;
    d_has_feedback = false;
    code().begin(field.coding.ldpc);
    d_message.clear();
    const int columns = padded_size(d_format->subcarriers());
    const int symbols = field.space_time_code->symbols();
    d_step_bits = symbols * bits_of(field.coding.mcs.modulation);
    d_symbols.reshape(field.end_step() * symbols, columns, Domain::complex);
    d_precision.reshape(field.end_step(), columns, Domain::real);
    d_cell_store.reshape(1 + field.steps * d_step_bits, columns, Domain::real);
    d_cells = d_cell_store.row_range(1, d_cell_store.rows - 1);
    d_cells.re[BitMap::unsent] = 0;
}

void FieldDecoder::equalize(ChannelEstimator& estimator, int first_step, int steps,
                            const Rows& cell_noise)
{
    const int symbols = d_field.space_time_code->symbols();
    for (int step = std::max(first_step, d_field.first_step); step < first_step + steps; ++step) {
        StepView now = estimator.view(step - first_step);
        now.belief.noise = cell_noise.empty() ? now.belief.noise : cell_noise.group(step);
        if (d_field.space_time_code->is_orthogonal()) {
            kofdm::equalize(now.subcarriers, now.belief, d_symbols.group(step, symbols),
                            d_precision.group(step));
        } else {
            detect_streams(now.subcarriers, now.belief, d_field.coding.constellation(),
                           d_has_feedback ? d_feedback.group(step, d_step_bits) : Rows{},
                           d_symbols.group(step, symbols),
                           d_cells.group(step - d_field.first_step, d_step_bits));
        }
    }
}

void FieldDecoder::demap()
{
    if (!d_field.space_time_code->is_orthogonal()) {
        return; // The streams' detector has given their LLRs.
    }
    const Constellation constellation = d_field.coding.constellation();
    for (int step = d_field.first_step; step < d_field.end_step(); ++step) {
        compute_llrs(constellation, d_symbols.group(step, d_field.space_time_code->symbols()),
                     d_precision.group(step),
                     d_cells.group(step - d_field.first_step, d_step_bits));
    }
}

std::span<const float> FieldDecoder::message_llrs() const
{
    return std::span(d_llrs).first(d_field.coding.coded_bits(d_field.coding.bits));
}

void FieldDecoder::decode(int spare_bits, const ChannelCode::Check& check)
{
    d_map = &d_interleavers.of(*d_format, d_field);
    const std::span<const int> firsts = d_map->cells;
    d_llrs.resize(firsts.size());
    const float* cells = d_cells.re;
    float* llrs = d_llrs.data();
#pragma GCC unroll 8
    for (std::size_t bit = 0; bit < firsts.size(); ++bit) {
        llrs[bit] = cells[firsts[bit]];
    }
    for (const BitMap::Copy& copy : d_map->copies) {
        llrs[copy.coded] += copy.is_inverted ? -cells[copy.cell] : cells[copy.cell];
    }
    code().decode(message_llrs(), spare_bits, check);
}

std::optional<Header> FieldDecoder::read_header(const Header& earlier)
{
    std::optional<Header> header;
    decode(spare_header_bits, [&](std::span<const std::uint8_t> bits) {
        header = d_format->parse_header(d_field, earlier, bits);
        return header.has_value();
    });
    return header;
}

bool FieldDecoder::read_payloads(const Header& header, Decoded& found)
{
    decode(spare_payload_bits, [&](std::span<const std::uint8_t> bits) {
        const std::size_t earlier = found.payloads.size();
        found.is_whole = d_format->collect_payloads(header, bits, found.payloads);
        if (earlier == 0) { // Only bits that gave a payload vouch for the seed.
            found.scrambler_seed = d_format->scrambler_seed(bits);
        }
        d_message.assign(bits.begin(), found.is_whole ? bits.end() : bits.begin());
        return found.is_whole;
    });
    return found.is_whole;
}

/// Makes the field whole, with LLRs of 0 after its signal's end. The symbols are kept.
void FieldDecoder::erase_unheard_steps(Header header)
{
    header.heard_steps.reset();
    d_field = d_format->layout(header).last();
    const std::vector heard(d_cells.re, d_cells.re_row(d_cells.rows));
    d_cell_store.reset(1 + d_field.steps * d_step_bits, d_cells.columns, Domain::real);
    d_cells = d_cell_store.row_range(1, d_cell_store.rows - 1);
    std::ranges::copy(heard, d_cells.re);
}

Bytes FieldDecoder::unchecked_payload(const Header& header)
{
    Bytes bytes;
    const Field heard = d_field;
    const int heard_rows = d_cells.rows;
    if (!header.can_be_read()) {
        erase_unheard_steps(header);
    }
    decode(0, [&](std::span<const std::uint8_t> bits) {
        bytes = d_format->payload_bytes(header, bits);
        return false;
    });
    d_field = heard;
    d_cells = d_cells.row_range(0, heard_rows);
    bytes.resize(header.length - (header.is_aggregate ? 0 : crc_bytes));
    return bytes;
}

double FieldDecoder::evm_db(bool is_held)
{
    if (!measure_clear_symbols(is_held)) {
        measure_decided_symbols(is_held);
    }
    const double error = d_evm.error_without_gain() / std::pow(d_field.coding.amplitude, 2);
    return 10 * std::log10(error < 1e10 ? std::max(error, 1e-10) : 1e10);
}

/// Where the nearest point is the one that was sent, some of the rows tell enough. False if it is
/// not.
bool FieldDecoder::measure_clear_symbols(bool with_pairs)
{
    const Constellation constellation = d_field.coding.constellation();
    if (constellation.is_psk8 || !d_field.space_time_code->is_orthogonal()) {
        return false;
    }
    const int symbols = d_field.space_time_code->symbols();
    const int stride = std::max(d_field.steps * d_format->subcarriers() / evm_pairs, 1);
    const float most_error = clear_error * std::pow(point_spacing(constellation), 2.0F);
    const float least_precision = 1 / most_error;
    bool has_fade = false;
    const auto decide = [&](int step, int place) {
        nearest_points(constellation, d_symbols.group(step * symbols), d_sent.group(place));
        keep_data(step * symbols, d_sent.group(place));
        const float* precision = d_precision.re_row(step);
        for (const int subcarrier : data_of(step * symbols)) {
            has_fade |= !(precision[subcarrier] > least_precision);
        }
        d_evm.add(d_symbols.group(step * symbols), d_sent.group(place));
    };
    d_sent.reshape(2, d_symbols.columns, Domain::complex);
    d_evm.begin(d_symbols.columns);
    for (int step = d_field.first_step + std::min(stride, d_field.steps - 1) / 2;
         step < d_field.end_step(); step += stride) {
        decide(step, 0);
        if (has_fade) {
            return false;
        }
        if (with_pairs && step + 1 < d_field.end_step()) {
            decide(step + 1, 1);
            d_evm.add_pair(d_symbols.group(step * symbols), d_sent.group(0),
                           d_symbols.group((step + 1) * symbols), d_sent.group(1));
        }
    }
    return !has_fade && d_evm.error() < most_error;
}

void FieldDecoder::measure_decided_symbols(bool with_pairs)
{
    d_decisions.resize(static_cast<std::size_t>(d_cells.rows) * d_cells.columns);
    // A good CRC tells all but the padding, which lies in the last step.
    const std::ptrdiff_t known =
        d_message.empty() ? 0 : (d_cells.rows - d_step_bits) * d_cells.stride;
    std::transform(d_cells.re + known, d_cells.re + d_decisions.size(), d_decisions.begin() + known,
                   [](float llr) { return llr > 0; });
    if (!d_message.empty()) {
        d_map->scatter(code().encode(d_message), d_decisions);
    }
    const Constellation constellation = d_field.coding.constellation();
    const int symbols = d_field.space_time_code->symbols();
    const int first_row = d_field.first_step * symbols;
    const std::ptrdiff_t columns = d_cells.columns;
    d_sent.reshape(d_symbols.rows, d_symbols.columns, Domain::complex);
    d_evm.begin(d_symbols.columns);
    for (int row = first_row; row < d_symbols.rows; ++row) {
        map_points(constellation, &d_decisions[(row - first_row) * columns * constellation.bits()],
                   d_sent.group(row));
        keep_data(row, d_sent.group(row));
        d_evm.add(d_symbols.group(row), d_sent.group(row));
        if (with_pairs && row >= first_row + symbols) {
            d_evm.add_pair(d_symbols.group(row - symbols), d_sent.group(row - symbols),
                           d_symbols.group(row), d_sent.group(row));
        }
    }
}

double FieldDecoder::information_margin(int parts) const
{
    float best = 0;
    for (std::size_t part = 0; part < static_cast<std::size_t>(parts); ++part) {
        const std::size_t length = d_field.coding.coded_bits() / parts;
        best = std::max(information_in(std::span(d_llrs).subspan(part * length, length)), best);
    }
    return 1.0 * parts * best / d_field.coding.padded_bits;
}

const Rows& FieldDecoder::feedback()
{
    d_extrinsic.assign(d_llrs.size(), 0);
    code().extrinsic(message_llrs(), d_extrinsic);
    d_feedback.reset(d_field.end_step() * d_step_bits, d_cells.columns, Domain::real);
    float* priors = d_feedback.re_row(d_field.first_step * d_step_bits);
    // A cell hears what the code and the bit's other copies say, but not itself.
    const auto tell = [&](int coded, int cell, float sign) {
        priors[cell] = sign * (d_extrinsic[coded] + d_llrs[coded]) - d_cells.re[cell];
    };
    for (int coded = 0; coded < count_of(d_map->cells); ++coded) {
        if (d_map->cells[coded] != BitMap::unsent) {
            tell(coded, d_map->cells[coded], 1);
        }
    }
    for (const BitMap::Copy& copy : d_map->copies) {
        tell(copy.coded, copy.cell, copy.is_inverted ? -1 : 1);
    }
    d_has_feedback = true;
    return d_feedback;
}

Samples FieldDecoder::data_symbols() const
{
    Samples data;
    const int first_row = d_field.first_step * d_field.space_time_code->symbols();
    for (int row = first_row; row < d_symbols.rows; ++row) {
        for (const int subcarrier : data_of(row)) {
            data.push_back(d_symbols.at(row, subcarrier));
        }
    }
    return data;
}

} // namespace gr::kofdm
