#include "phy/section_decoder.h"

#include "dsp/detection.h"
#include "dsp/smoother.h"

#include <algorithm>
#include <bit>

namespace gr::kofdm::phy {
namespace {

/// Max-log decoding overstates its confidence.
constexpr float feedback_scale = 0.75F;

constexpr float sure_soft_bit = 6;
constexpr std::size_t hopeless_doubts = 64;

/// Each doubles the chance that wrong bits pass their checksum.
constexpr std::size_t header_flips = 3;
constexpr std::size_t payload_flips = 6;

} // namespace

void SectionDecoder::begin(const std::optional<Header>& header)
{
    d_is_payload = header.has_value();
    if (header && (header->length != d_payload_length || header->mcs != d_payload.mcs)) {
        d_payload = d_format->payload_section(*header);
        d_payload_length = header->length;
    }
    const int columns = dsp::padded_tones(d_format->tones());
    const int symbols = d_format->code().symbols();
    d_step_bits = symbols * dsp::Constellation(section().mcs.modulation).bits();
    d_symbols.reshape(section().end_step() * symbols, columns, dsp::Field::complex);
    d_precision.reshape(section().end_step(), columns, dsp::Field::real);
    d_cells.reshape(section().steps * d_step_bits, columns, dsp::Field::real);
}

std::span<const std::uint8_t> SectionDecoder::decode()
{
    const Section& part = section();
    const dsp::Constellation constellation = part.constellation();
    for (int step = part.first_step; step < part.end_step(); ++step) {
        dsp::demap(constellation, d_symbols.group(step, d_format->code().symbols()),
                   d_precision.group(step), d_cells.group(step - part.first_step, d_step_bits));
    }
    return decode_soft_bits();
}

std::span<const std::uint8_t> SectionDecoder::decode_soft_bits()
{
    const Section& part = section();
    d_soft.assign((part.is_coded() ? 2 : 1) * static_cast<std::size_t>(part.encoded_bits), 0);
#pragma GCC unroll 8
    for (const auto& place : part.places) {
        d_soft[place.coded] = d_cells.re[place.cell];
    }
    for (const auto& [place, is_inverted] : part.copies) {
        d_soft[place.coded] += is_inverted ? -d_cells.re[place.cell] : d_cells.re[place.cell];
    }
    if (part.is_coded()) {
        return d_viterbi.decode(std::span(d_soft).first(2 * static_cast<std::size_t>(part.bits)));
    }
    d_decisions.resize(d_soft.size());
    std::transform(d_soft.begin(), d_soft.end(), d_decisions.begin(),
                   [](float soft) { return soft > 0; });
    return d_decisions;
}

/// Without a code, a checksum can still pick among the values of a few bits in deep fades.
template <typename Parse>
auto SectionDecoder::read(std::size_t most_flips, const Parse& parse)
{
    auto result = parse(decode());
    if (result || section().is_coded()) {
        return result;
    }
    std::vector<std::pair<float, int>> doubtful;
    for (int bit = 0; bit < count_of(d_soft); ++bit) {
        if (std::abs(d_soft[bit]) < sure_soft_bit) {
            doubtful.emplace_back(std::abs(d_soft[bit]), bit);
        }
    }
    if (doubtful.size() > hopeless_doubts) {
        return result;
    }
    std::sort(doubtful.begin(), doubtful.end());
    // In Gray's order, each trial differs from the last in one bit.
    for (unsigned trial = 1; !result && trial < 1U << std::min(doubtful.size(), most_flips);
         ++trial) {
        d_decisions[doubtful[std::countr_zero(trial)].second] ^= 1U;
        result = parse(d_decisions);
    }
    return result;
}

std::optional<Header> SectionDecoder::read_header()
{
    return read(header_flips, [this](std::span<const std::uint8_t> bits) {
        return d_format->parse_header(bits);
    });
}

std::optional<Bytes> SectionDecoder::read_payload(const Header& header)
{
    return read(payload_flips, [&](std::span<const std::uint8_t> bits) {
        return d_format->parse_payload(header, bits);
    });
}

double SectionDecoder::information_margin() const
{
    float information = 0;
    for (const float soft : d_soft) {
        // Close to 1 − H(1 / (1 + exp(soft))), the capacity of a bit that is this sure.
        information += soft * soft / (soft * soft + 4.5F);
    }
    return information / static_cast<float>(section().encoded_bits);
}

const dsp::Rows& SectionDecoder::feedback()
{
    const Section& part = section();
    d_extrinsic.assign(d_soft.size(), 0);
    d_bcjr.extrinsic(std::span(d_soft).first(2 * static_cast<std::size_t>(part.bits)), d_extrinsic);
    d_feedback.reset(part.end_step() * d_step_bits, d_cells.columns, dsp::Field::real);
    float* priors = d_feedback.re_row(part.first_step * d_step_bits);
    // A cell hears what the code and the bit's other copies say, but not itself.
    const auto tell = [&](Section::Place place, float sign) {
        const float posterior = feedback_scale * d_extrinsic[place.coded] + d_soft[place.coded];
        priors[place.cell] = sign * posterior - d_cells.re[place.cell];
    };
    for (const auto& place : part.places) {
        tell(place, 1);
    }
    for (const auto& [place, is_inverted] : part.copies) {
        tell(place, is_inverted ? -1 : 1);
    }
    return d_feedback;
}

Samples SectionDecoder::data_symbols() const
{
    const int symbols = d_format->code().symbols();
    Samples data;
    for (int row = section().first_step * symbols; row < d_symbols.rows; ++row) {
        for (const int tone : d_format->data_tones(row / symbols)) {
            data.push_back(d_symbols.at(row, tone));
        }
    }
    data.resize(data.size() - section().spare_tones);
    return data;
}

} // namespace gr::kofdm::phy
