#include "link/field_decoder.h"

#include "fec/crc.h"
#include "modem/llr.h"
#include "modem/stream_detector.h"

namespace gr::kofdm {
namespace {

/// The bits of each check that may go on trying other candidates. The weakest header has a CRC-8,
/// and each payload a CRC-32.
constexpr int spare_header_bits = 3;
constexpr int spare_payload_bits = 6;

/// So many symbols give the EVM within 0.2 dB.
constexpr int evm_symbols = 500;

/// Of the points' squared spacing. With this much error, the nearest point makes it look 0.1 dB
/// less.
constexpr float clear_error = 0.07F;

} // namespace

template <typename Visit>
void FieldDecoder::for_each_symbol(const Visit& visit) const
{
    const int symbols = d_field.space_time_code->symbols();
    const int slots = d_field.space_time_code->slots();
    for (int row = d_field.first_step * symbols;
         row < d_symbols.rows && d_field.has_symbol(row / symbols, row % symbols * slots / symbols);
         ++row) {
        const auto data = d_field.plan->data(row / symbols);
        const int spare = row + 1 == d_symbols.rows ? d_field.coding.spare_subcarriers : 0;
        for (const int subcarrier : data.first(data.size() - spare)) {
            visit(row, subcarrier);
        }
    }
}

void FieldDecoder::begin(const Field& field)
{
    d_field = field;
    d_has_feedback = false;
    code().begin(field.coding.ldpc);
    d_map = &d_interleavers.of(*d_format, field);
    const int columns = padded_size(d_format->subcarriers());
    const int symbols = field.space_time_code->symbols();
    d_step_bits = symbols * bits_of(field.coding.mcs.modulation);
    d_symbols.reshape(field.end_step() * symbols, columns, Domain::complex);
    d_precision.reshape(field.end_step(), columns, Domain::real);
    d_cells.reshape(field.steps * d_step_bits, columns, Domain::real);
}

void FieldDecoder::equalize(ChannelEstimator& estimator, int first_step, int steps)
{
    const int symbols = d_field.space_time_code->symbols();
    for (int step = std::max(first_step, d_field.first_step); step < first_step + steps; ++step) {
        const StepView now = estimator.view(step - first_step);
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
    return std::span(d_llrs).first(code().coded_bits(d_field.coding.bits));
}

void FieldDecoder::decode(int spare_bits, const ChannelCode::Check& check)
{
    d_llrs.assign(code().coded_bits(d_field.coding.padded_bits), 0);
#pragma GCC unroll 8
    for (const auto& place : d_map->places) {
        d_llrs[place.coded] += d_cells.re[place.cell];
    }
    for (const auto& [place, is_inverted] : d_map->copies) {
        d_llrs[place.coded] += is_inverted ? -d_cells.re[place.cell] : d_cells.re[place.cell];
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

std::optional<Bytes> FieldDecoder::read_payload(const Header& header)
{
    Payloads found;
    return read_payloads(header, found) ? std::optional(std::move(found.begin()->second))
                                        : std::nullopt;
}

bool FieldDecoder::read_payloads(const Header& header, Payloads& found)
{
    bool is_whole = false;
    decode(spare_payload_bits, [&](std::span<const std::uint8_t> bits) {
        is_whole = d_format->collect_payloads(header, bits, found);
        d_message.assign(bits.begin(), is_whole ? bits.end() : bits.begin());
        return is_whole;
    });
    return is_whole;
}

Bytes FieldDecoder::unchecked_payload(const Header& header)
{
    Bytes bytes;
    decode(0, [&](std::span<const std::uint8_t> bits) {
        bytes = d_format->payload_bytes(header, bits);
        return false;
    });
    bytes.resize(bytes.size() - (header.is_aggregate ? 0 : crc_bytes));
    return bytes;
}

double FieldDecoder::evm_db()
{
    const auto clear = error_of_clear_symbols();
    const double error =
        (clear ? *clear : error_of_decided_symbols()) / std::pow(d_field.coding.amplitude, 2);
    return 10 * std::log10(error < 1e10 ? std::max(error, 1e-10) : 1e10);
}

/// Where the nearest point is the one that was sent, some of the rows tell enough.
std::optional<double> FieldDecoder::error_of_clear_symbols() const
{
    const Constellation constellation = d_field.coding.constellation();
    if (constellation.is_psk8 || !d_field.space_time_code->is_orthogonal()) {
        return std::nullopt;
    }
    const float highest = -constellation.level[0];
    const float spacing = 2 * highest / static_cast<float>(constellation.levels() - 1);
    const auto error_of = [highest, spacing, inverse = 1 / spacing](float part) {
        const auto steps =
            static_cast<int>(std::min(2 * highest, std::max(0.0F, part + highest)) * inverse +
                             0.5F); // NOLINT(*-incorrect-roundings): it is not negative
        return part + highest - spacing * static_cast<float>(steps);
    };
    // The last step may be partly empty.
    const int steps = std::max(d_field.steps - 1, 1);
    const int stride = std::max(steps * d_format->subcarriers() / evm_symbols, 1);
    float sum = 0;
    float least_precision = std::numeric_limits<float>::max();
    int count = 0;
    for (int step = d_field.first_step + stride / 2; step < d_field.first_step + steps;
         step += stride) {
        const int row = step * d_field.space_time_code->symbols();
        const auto data = d_field.plan->data(step);
        for (const int subcarrier : data.first(
                 data.size() - (d_field.steps == 1 ? d_field.coding.spare_subcarriers : 0))) {
            const Sample symbol = d_symbols.at(row, subcarrier);
            sum += std::norm(Sample{error_of(symbol.real()), constellation.axes == 2
                                                                 ? error_of(symbol.imag())
                                                                 : symbol.imag()});
            least_precision = std::min(least_precision, d_precision.re_row(step)[subcarrier]);
            ++count;
        }
    }
    const float error = sum / static_cast<float>(count);
    const bool is_clear = std::max(error, 1 / least_precision) < clear_error * spacing * spacing;
    return is_clear ? std::optional(error) : std::nullopt;
}

double FieldDecoder::error_of_decided_symbols()
{
    d_decisions.resize(static_cast<std::size_t>(d_cells.rows) * d_cells.columns);
    std::transform(d_cells.re, d_cells.re + d_decisions.size(), d_decisions.begin(),
                   [](float llr) { return llr > 0; });
    if (!d_message.empty()) {
        d_map->scatter(code().encode(d_message), d_decisions);
    }
    const Constellation constellation = d_field.coding.constellation();
    const int first_row = d_field.first_step * d_field.space_time_code->symbols();
    const std::ptrdiff_t columns = d_cells.columns;
    float sum = 0;
    int count = 0;
    for_each_symbol([&](int row, int subcarrier) {
        const std::uint8_t* bits =
            &d_decisions[(row - first_row) * columns * constellation.bits() + subcarrier];
        sum += std::norm(d_symbols.at(row, subcarrier) - constellation.map(bits, columns));
        ++count;
    });
    return sum / static_cast<float>(count);
}

double FieldDecoder::information_margin(int parts) const
{
    float best = 0;
    for (std::size_t part = 0; part < static_cast<std::size_t>(parts); ++part) {
        float information = 0;
        const std::size_t length = d_llrs.size() / parts;
        for (const float llr : std::span(d_llrs).subspan(part * length, length)) {
            // Close to 1 − H(1 / (1 + exp(llr))), the capacity of a bit that is this reliable.
            information += llr * llr / (llr * llr + 4.5F);
        }
        best = std::max(information, best);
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
    const auto tell = [&](BitMap::Place place, float sign) {
        const float posterior = d_extrinsic[place.coded] + d_llrs[place.coded];
        priors[place.cell] = sign * posterior - d_cells.re[place.cell];
    };
    for (const auto& place : d_map->places) {
        tell(place, 1);
    }
    for (const auto& [place, is_inverted] : d_map->copies) {
        tell(place, is_inverted ? -1 : 1);
    }
    d_has_feedback = true;
    return d_feedback;
}

Samples FieldDecoder::data_symbols() const
{
    Samples data;
    for_each_symbol(
        [&](int row, int subcarrier) { data.push_back(d_symbols.at(row, subcarrier)); });
    return data;
}

} // namespace gr::kofdm
